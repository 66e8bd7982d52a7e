// A ring of blocks between a converter's interrupt and the loop that pushes them. `spikelet bench
// --device` gives the depth that it needs. There is one producer and one consumer, so it has no
// lock.
#ifndef SPIKELET_RING_H
#define SPIKELET_RING_H

#include "spikelet.h"

typedef int16_t spikelet_block[SPIKELET_BLOCK * SPIKELET_CHANNELS];

// Start it as {.blocks = yours, .depth = their number}. They should be aligned to 4 bytes.
typedef struct {
  spikelet_block *blocks;
  uint32_t depth;
  // The block that is being filled, and the oldest that is full.
  volatile uint32_t filling, oldest;
  // Blocks that were filled again for want of room.
  volatile uint32_t lost;
} spikelet_ring;

// Where the converter writes now.
static inline int16_t *spikelet_ring_room(const spikelet_ring *ring) {
  return ring->blocks[ring->filling];
}

// For the interrupt that ends a block. Gives where the converter writes next.
static inline int16_t *spikelet_ring_advance(spikelet_ring *ring) {
  const uint32_t next = ring->filling + 1 == ring->depth ? 0 : ring->filling + 1;
  if (next == ring->oldest)
    ring->lost = ring->lost + 1;
  else
    ring->filling = next;
  return spikelet_ring_room(ring);
}

// Pushes the oldest block, as spikelet_push does. Gives false if none is full.
static inline bool spikelet_ring_push(spikelet_ring *ring, const int32_t *target, unsigned mode) {
  const uint32_t oldest = ring->oldest;
  if (oldest == ring->filling) return false;
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  spikelet_push(ring->blocks[oldest], SPIKELET_BLOCK, target, mode);
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  ring->oldest = oldest + 1 == ring->depth ? 0 : oldest + 1;
  return true;
}

#endif
