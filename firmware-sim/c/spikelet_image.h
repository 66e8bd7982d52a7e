// Where the model lies in memory. spikelet_model.c defines all of it. This is no part of the API.
#ifndef SPIKELET_IMAGE_H
#define SPIKELET_IMAGE_H

#include <stddef.h>
#include <stdint.h>

#include "spikelet_model.h"

// The kernels hold addresses in 32 bits. Where pointers are that size, those are the pointers
// themselves: an access costs no addition, and what never changes is used where it lies, in flash.
// Elsewhere they count from the start of an array, which begins with a copy of the constants.
#if UINTPTR_MAX == UINT32_MAX
#define SPIKELET_COPIED_BYTES 0
#define IN_FLASH(offset) ((uint32_t)(uintptr_t)spikelet_constants + (offset))
#define IN_RAM(offset) ((uint32_t)(uintptr_t)spikelet_ram + (offset))
#define POINTER(address) ((uint8_t *)(uintptr_t)(uint32_t)(address))
#else
#define SPIKELET_COPIED_BYTES SPIKELET_CONSTANT_BYTES
#define IN_FLASH(offset) (offset)
#define IN_RAM(offset) (SPIKELET_CONSTANT_BYTES + (offset))
#define POINTER(address) (spikelet_ram + (uint32_t)(address))
#endif

typedef struct {
  uint32_t address;
  uint32_t bytes;
} spikelet_span;

typedef struct {
  uint32_t fingerprint;
  // The ports, how far the front end is into its hop, and the last patch. A model may lack some.
  uint32_t input, spikes, values, traces, targets, filled, mailbox;
  // A cursor's observation and its bins without control, and the sets of masked and muted inputs.
  uint32_t observation, unconfirmed, mask, muted;
  int32_t lost_bins;
  // A byte for each group of a sorter, which is set while it needs a refit.
  uint32_t stale, reviewed_groups;
  // From a peak to the end of the first hop that can report it.
  uint32_t delay;
  // The tensors that change, in a checkpoint's order.
  uint32_t span_count;
  const spikelet_span *spans;
} spikelet_layout;

extern uint8_t spikelet_ram[SPIKELET_COPIED_BYTES + SPIKELET_RAM_BYTES];
extern const uint32_t spikelet_constants[SPIKELET_CONSTANT_BYTES / 4];
extern const uint8_t spikelet_first_checkpoint[SPIKELET_CHECKPOINT_BYTES];
extern const spikelet_layout spikelet_places;
extern const uint8_t spikelet_description[SPIKELET_DESCRIPTION_BYTES];

// The kernels' ABI, in spikelet_kernels.c.
uint32_t spikelet_process(uint32_t stage, uint32_t frames, uint32_t mode);

// Unless it is NULL, it is told when each stage of a push has ended.
typedef struct spikelet_watch {
  void (*end)(struct spikelet_watch *self);
} spikelet_watch;
extern spikelet_watch *spikelet_stage_watch;

// Goes on with a CRC-32, which starts at 0.
uint32_t spikelet_crc(uint32_t crc, const void *bytes, size_t count);

// The bytes of an observation, and of a set of inputs.
#define OBSERVATION_BYTES (4 * (1 + 2 * SPIKELET_AXES))
#define MASK_BYTES (4 * ((SPIKELET_MASKABLE + 31) / 32))

// Drops what the last push gave.
void spikelet_forget(void);

#endif
