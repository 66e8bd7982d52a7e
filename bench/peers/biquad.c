// Takes the place of board.c, and counts the ticks that CMSIS-DSP's fastest Q15 biquad and a
// threshold take for a hop of all channels, and then those that it takes to de-interleave them.
#include "dsp/filtering_functions.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define UART_DATA REGISTER(0x40004000)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_DIVIDER REGISTER(0x40004010)

q15_t frames[HOP][CHANNELS], runs[CHANNELS][HOP], states[CHANNELS][4], filtered[HOP];
q15_t coefficients[6] = {15500, 0, -31000, 15500, 30950, -14660};
q15_t thresholds[CHANNELS];
uint32_t crossed[CHANNELS];
arm_biquad_casd_df1_inst_q15 filters[CHANNELS];

// The threshold is tried on two samples at once, and only says whether the hop has a crossing.
__attribute__((noipa)) static void filter(void) {
  for (int channel = 0; channel < CHANNELS; channel++) {
    arm_biquad_cascade_df1_fast_q15(&filters[channel], runs[channel], filtered, HOP);
    const uint32_t pair = (uint16_t)thresholds[channel] * 0x10001u;
    uint32_t signs = 0;
    for (int at = 0; at < HOP; at += 2) signs |= __qadd16(read_q15x2(&filtered[at]), pair);
    crossed[channel] += (signs & 0x80008000u) != 0;
  }
}

__attribute__((noipa)) static void deinterleave(void) {
  for (int channel = 0; channel < CHANNELS; channel++) {
#pragma GCC unroll 64
    for (int at = 0; at < HOP; at++) runs[channel][at] = frames[at][channel];
  }
}

static void send_ticks(void (*work)(void)) {
  const uint32_t start = TIMER_VALUE;
  work();
  const uint32_t ticks = start - TIMER_VALUE;
  for (int shift = 0; shift < 32; shift += 8) UART_DATA = (uint8_t)(ticks >> shift);
}

int main(void) {
  for (int channel = 0; channel < CHANNELS; channel++)
    filters[channel] = (arm_biquad_casd_df1_inst_q15){1, states[channel], coefficients, 1};
  TIMER_RELOAD = UINT32_MAX;
  TIMER_CONTROL = 1;
  UART_DIVIDER = 16;
  UART_CONTROL = 1;
  send_ticks(filter);
  send_ticks(deinterleave);
  return 0;
}
