// What wasm2c's functions need, in place of its runtime. The kernels cannot leave their arena, grow
// it or recurse, so nothing is checked. It needs GCC or Clang, and a little-endian target.
#ifndef WASM_PORT_H
#define WASM_PORT_H

#include <stdint.h>
#include <string.h>

#include "spikelet_image.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Spikelet needs a little-endian target."
#endif

typedef uint8_t u8;
typedef int8_t s8;
typedef uint16_t u16;
typedef int16_t s16;
typedef uint32_t u32;
typedef int32_t s32;
typedef uint64_t u64;
typedef int64_t s64;

#define UNREACHABLE __builtin_trap()
#define I32_DIV_S(x, y) ((u32)((s32)(x) / (s32)(y)))
#define I64_DIV_S(x, y) ((u64)((s64)(x) / (s64)(y)))
#define I32_REM_S(x, y) ((u32)((s32)(x) % (s32)(y)))
#define DIV_U(x, y) ((x) / (y))
#define REM_U(x, y) ((x) % (y))
#define I32_CLZ(x) ((x) ? __builtin_clz(x) : 32)
#define I64_CLZ(x) ((x) ? __builtin_clzll(x) : 64)
#define I32_POPCNT(x) ((u32)__builtin_popcount(x))
#define I32_ROTL(x, y) (((x) << ((y) & 31)) | ((x) >> (-(y) & 31)))
#define I32_CTZ(x) ((x) ? __builtin_ctz(x) : 32)

#define memory_fill(address, byte, count) memset(POINTER(address), (int)(byte), count)
#define memory_copy(target, source, count) memmove(POINTER(target), POINTER(source), count)

// Memory has no type, and wide values may lie at any even address.
typedef u8 any_u8;
typedef s8 any_s8;
typedef u16 __attribute__((may_alias)) any_u16;
typedef s16 __attribute__((may_alias)) any_s16;
typedef u32 __attribute__((may_alias, aligned(2))) any_u32;
typedef s32 __attribute__((may_alias, aligned(2))) any_s32;
typedef u64 __attribute__((may_alias, aligned(2))) any_u64;

#define AT(type, address) (*(any_##type *)POINTER(address))
#define i32_load(address) AT(u32, address)
#define i32_load8_s(address) ((u32)AT(s8, address))
#define i32_load8_u(address) ((u32)AT(u8, address))
#define i32_load16_s(address) ((u32)AT(s16, address))
#define i32_load16_u(address) ((u32)AT(u16, address))
#define i64_load(address) AT(u64, address)
#define i64_load8_u(address) ((u64)AT(u8, address))
#define i64_load16_s(address) ((u64)AT(s16, address))
#define i64_load16_u(address) ((u64)AT(u16, address))
#define i64_load32_s(address) ((u64)AT(s32, address))
#define i64_load32_u(address) ((u64)AT(u32, address))
#define i32_store(address, value) (AT(u32, address) = (u32)(value))
#define i32_store8(address, value) (AT(u8, address) = (u8)(value))
#define i32_store16(address, value) (AT(u16, address) = (u16)(value))
#define i64_store(address, value) (AT(u64, address) = (value))
#define i64_store8 i32_store8
#define i64_store16 i32_store16
#define i64_store32 i32_store

// Floats give the bits that WASM does only if each operation is rounded by itself, to 32 bits.
#if SPIKELET_FLOATS
#if defined(__FAST_MATH__) || __FLT_EVAL_METHOD__ == 1 || __FLT_EVAL_METHOD__ == 2
#error "This model needs IEEE floats. Leave out -ffast-math, and on x87 add -mfpmath=sse."
#endif
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#else
#pragma GCC optimize("fp-contract=off")
#endif

typedef float f32;
typedef f32 __attribute__((may_alias)) any_f32;
typedef union {
  f32 value;
  u32 bits;
} float_bits;

#define f32_load(address) AT(f32, address)
#define f32_store(address, value) (AT(f32, address) = (value))
#define i32_reinterpret_f32(number) ((float_bits){.value = (number)}.bits)
#define f32_reinterpret_i32(word) ((float_bits){.bits = (word)}.value)
#define wasm_sqrtf port_root

#if defined(__arm__) && defined(__ARM_FP)
static inline f32 port_root(f32 number) {
  __asm__("vsqrt.f32 %0, %0" : "+t"(number));
  return number;
}
#else
// The correctly rounded root of a number that is not negative, a bit at a time. It needs no libm.
static inline f32 port_root(f32 number) {
  const u32 bits = i32_reinterpret_f32(number);
  if (number == 0 || bits >= 0x7f800000) return number;
  s32 exponent = (s32)(bits >> 23);
  u32 rest = bits & 0x7fffff;
  if (exponent > 0)
    rest |= 0x800000;
  else
    for (exponent = 1; rest < 0x800000; exponent--) rest <<= 1;
  rest <<= exponent & 1 ? 1 : 2;
  u32 root = 0;
  for (u32 bit = 0x1000000; bit != 0; bit >>= 1, rest <<= 1) {
    if (2 * root + bit > rest) continue;
    rest -= 2 * root + bit;
    root += bit;
  }
  // No root lies halfway between two floats, so its 25th bit decides.
  return f32_reinterpret_i32(((u32)((exponent + 125) >> 1) << 23) + ((root + 1) >> 1));
}
#endif
#endif

#define port_endStage() \
  (spikelet_stage_watch ? spikelet_stage_watch->end(spikelet_stage_watch) : (void)0)

// Copies forwards, four aligned words at a time.
#ifdef __thumb2__
static inline void port_copyVectors(u32 target, u32 source, u32 bytes) {
  for (const u32 end = source + bytes; source != end;) {
    __asm__ volatile("ldmia %1!, {r2-r5}; stmia %0!, {r2-r5}"
                     : "+r"(target), "+r"(source)
                     :
                     : "r2", "r3", "r4", "r5", "memory");
  }
}

// The same for one vector.
#define port_copyVector(target, source)                   \
  __asm__ volatile("ldmia %1, {r2-r5}; stmia %0, {r2-r5}" \
                   :                                      \
                   : "r"(target), "r"(source)             \
                   : "r2", "r3", "r4", "r5", "memory")
#else
#define port_copyVector(target, source) memory_copy(target, source, 16)
#define port_copyVectors memory_copy
#endif

// The kernels' operations on pairs of 16-bit values.
#if defined(__ARM_FEATURE_SIMD32) && defined(__ARM_FEATURE_SAT)
#include <arm_acle.h>

#define port_saturate(value) ((u32)__ssat((s32)(value), 16))
#define port_dotPair(sum, first, second) ((u32)__smlad((s32)(first), (s32)(second), (s32)(sum)))
#define port_addPair(first, second) ((u32)__qadd16((s32)(first), (s32)(second)))
#define port_addScaledLow(sum, word, pair) ((u32)__smlawb((s32)(word), (s32)(pair), (s32)(sum)))
#define port_addScaledHigh(sum, word, pair) ((u32)__smlawt((s32)(word), (s32)(pair), (s32)(sum)))
#define port_subtractPair(first, second) ((u32)__ssub16((s32)(first), (s32)(second)))
#define port_meanPair(first, second) ((u32)__shadd16((s32)(first), (s32)(second)))

// Written out, since a compiler would keep each half of a constant pair in a register of its own.
// They are volatile so that it loads nothing early, for which it has no register either.
#define PORT_PRODUCT(name, instruction)                           \
  static inline u32 port_##name(u32 sum, u32 first, u32 second) { \
    __asm__ volatile(instruction " %0, %1, %2, %3"                \
                     : "=r"(sum)                                  \
                     : "r"(first), "r"(second), "r"(sum));        \
    return sum;                                                   \
  }
PORT_PRODUCT(addLowLow, "smlabb")
PORT_PRODUCT(addHighLow, "smlatb")
PORT_PRODUCT(addHighHigh, "smlatt")

// The subtraction sets a flag for each half, by which `sel` chooses.
#define PORT_CHOICE(name, order)                         \
  static inline u32 port_##name(u32 first, u32 second) { \
    u32 pair;                                            \
    __asm__ volatile("ssub16 %0, %1, %2; sel %0, " order \
                     : "=&r"(pair)                       \
                     : "r"(first), "r"(second)           \
                     : "cc");                            \
    return pair;                                         \
  }
PORT_CHOICE(minPair, "%2, %1")
PORT_CHOICE(maxPair, "%1, %2")

static inline u32 port_pairOfHighs(u32 first, u32 second) {
  u32 pair;
  __asm__("pkhtb %0, %1, %2, asr #16" : "=r"(pair) : "r"(second), "r"(first));
  return pair;
}

static inline u32 port_pairOfLows(u32 first, u32 second) {
  u32 pair;
  __asm__("pkhbt %0, %1, %2, lsl #16" : "=r"(pair) : "r"(first), "r"(second));
  return pair;
}
#else
static inline u32 port_saturate(u32 value) {
  return (s32)value < INT16_MIN ? (u32)INT16_MIN : (s32)value > INT16_MAX ? INT16_MAX : value;
}

static inline u32 port_dotPair(u32 sum, u32 first, u32 second) {
  return sum + (u32)((s16)first * (s16)second) + (u32)(((s32)first >> 16) * ((s32)second >> 16));
}

static inline u32 port_addPair(u32 first, u32 second) {
  const u32 low = port_saturate((u32)((s16)first + (s16)second));
  const u32 high = port_saturate((u32)(((s32)first >> 16) + ((s32)second >> 16)));
  return (low & 0xffff) | high << 16;
}

static inline u32 port_pairOfHighs(u32 first, u32 second) {
  return first >> 16 | (second & 0xffff0000);
}

static inline u32 port_pairOfLows(u32 first, u32 second) { return (first & 0xffff) | second << 16; }

static inline u32 port_addScaledLow(u32 sum, u32 word, u32 pair) {
  return sum + (u32)((s64)(s32)word * (s16)pair >> 16);
}

static inline u32 port_addScaledHigh(u32 sum, u32 word, u32 pair) {
  return port_addScaledLow(sum, word, pair >> 16);
}

#define PORT_HALVES(name, expression)                                                   \
  static inline u32 port_##name##Half(s32 one, s32 other) { return (u32)(expression); } \
  static inline u32 port_##name(u32 first, u32 second) {                                \
    return port_pairOfLows(port_##name##Half((s16)first, (s16)second),                  \
                           port_##name##Half((s32)first >> 16, (s32)second >> 16));     \
  }
PORT_HALVES(subtractPair, one - other)
PORT_HALVES(meanPair, (one + other) >> 1)
PORT_HALVES(minPair, one < other ? one : other)
PORT_HALVES(maxPair, one > other ? one : other)

#define port_addLowLow(sum, first, second) ((sum) + (u32)((s16)(first) * (s16)(second)))
#define port_addHighLow(sum, first, second) port_addLowLow(sum, (first) >> 16, second)
#define port_addHighHigh(sum, first, second) port_addHighLow(sum, first, (second) >> 16)
#endif

#endif
