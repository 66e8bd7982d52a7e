// The little of CMSIS-Core that CMSIS-DSP's biquad needs, which its source archive leaves out.
#include <arm_acle.h>

#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __STATIC_INLINE static inline
#define __SMUAD __smuad
#define __SMUADX __smuadx
#define __SMLAD __smlad
#define __SSAT __ssat
#define __CLZ __builtin_clz
#define __PKHBT(low, high, shift)                                                       \
  ({                                                                                    \
    uint32_t pair;                                                                      \
    __asm__("pkhbt %0, %1, %2, lsl %3" : "=r"(pair) : "r"(low), "r"(high), "I"(shift)); \
    pair;                                                                               \
  })
