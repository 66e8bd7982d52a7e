// Steers an exported cursor through a fixed sequence, with one channel masked, and saves its state.
#include <stdio.h>

#include "spikelet.h"

static void write_to(void *file, const void *bytes, size_t count) { fwrite(bytes, 1, count, file); }

int main(void) {
  spikelet_init();
  if (spikelet_mask(SPIKELET_MASKABLE, true) != SPIKELET_OTHER_MODEL) return 1;
  if (spikelet_mask(3, true) != SPIKELET_OK) return 2;
  for (int bin = 0; bin < 200; bin++) {
    for (int channel = 0; channel < SPIKELET_CHANNELS; channel++)
      spikelet_input()[channel] = (int16_t)(bin * channel % 3);
    spikelet_push(spikelet_input(), 1, NULL, SPIKELET_ADAPT);
    const int32_t position[] = {bin % 40 * 32, -SPIKELET_ONE / 4};
    const int32_t goal[] = {0, 0};
    spikelet_observe(position, bin % 40 == 39, bin < 100 ? NULL : goal);
  }
  if (!spikelet_is_muted(3) || spikelet_is_muted(4) || spikelet_needs_calibration()) return 3;
  FILE *file = fopen("steered", "wb");
  spikelet_save(write_to, file, 0);
  return fclose(file);
}
