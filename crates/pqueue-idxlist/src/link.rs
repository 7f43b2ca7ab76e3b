use pqueue_core::Slot;

/// The width of a link: `u16` or `u32`. Sealed.
pub trait Link: sealed::Width {}

pub(crate) mod sealed {
    use super::Slot;

    pub trait Width: Copy + Eq {
        /// Stands for an end of the list.
        const END: Self;
        /// The number of slots that a link can name.
        const SLOTS: usize;
        fn from_slot(slot: Slot) -> Self;
        fn slot(self) -> Slot;

        #[inline]
        fn node(self) -> Option<Self> {
            (self != Self::END).then_some(self)
        }
    }
}

macro_rules! link {
    ($width:ty, $slots:expr) => {
        impl Link for $width {}

        impl sealed::Width for $width {
            const END: Self = Self::MAX;
            const SLOTS: usize = $slots;

            #[inline]
            fn from_slot(slot: Slot) -> Self {
                slot as Self
            }

            #[inline]
            fn slot(self) -> Slot {
                self.into()
            }
        }
    };
}

link!(u16, u16::MAX as usize);
link!(u32, pqueue_core::MAX_LEN);
