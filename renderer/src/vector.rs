//! The choice of vector instructions at run time.

/// Runs `kernel`, which must be inlined, with the widest vectors that the processor has. Neither path fuses or
/// reorders arithmetic, so both give the same bits.
#[inline(always)]
pub(crate) fn vectorised<T>(kernel: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
        #[target_feature(enable = "avx2,popcnt")]
        fn with_avx2<T>(kernel: impl FnOnce() -> T) -> T {
            kernel()
        }
        #[expect(unsafe_code, reason = "a vector kernel chosen at run time")]
        // SAFETY: the processor has both features.
        return unsafe { with_avx2(kernel) };
    }
    kernel()
}
