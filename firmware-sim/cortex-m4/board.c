// Serves the pipeline on the first UART of Arm's MPS2 with the AN386 image, and writes frames on
// the second. This file and the sizes in link.ld are all that another board must change.
#include "spikelet_serve.h"
#include "startup.h"

#define CLOCK_HZ 25000000u
#define BAUD 921600u

typedef volatile struct {
  uint32_t data, state, control, interrupts, divider;
} cmsdk_uart;

#define UART ((cmsdk_uart *)0x40004000)
#define FRAMES_UART ((cmsdk_uart *)0x40005000)
#define UART_TX (1u << 0)
#define UART_RX (1u << 1)
#define UART_RX_OVERRUN (1u << 3)
#define UART_RX_INTERRUPT (1u << 3)
#define UART_RX_IRQ (1u << 0)

typedef volatile struct {
  uint32_t control, value, reload;
} cmsdk_timer;

#define TIMER ((cmsdk_timer *)0x40000000)
#define NVIC_ENABLE (*(volatile uint32_t *)0xe000e100)
#define NVIC_CLEAR_PENDING (*(volatile uint32_t *)0xe000e280)

// An emulator can put requests in the board's spare memory, which is far faster than its UART.
typedef struct {
  uint32_t magic, next, end;
  uint8_t bytes[];
} script;

#define SCRIPT ((script *)0x21000000)
#define SCRIPT_MAGIC 0x53435250u

static uint32_t overrun_count;

static void sleep_until_received(void) {
  while (!(UART->state & UART_RX)) {
    __asm__ volatile("wfi");
    UART->interrupts = UART_RX;
    NVIC_CLEAR_PENDING = UART_RX_IRQ;
  }
}

static void receive(void *context, void *bytes, size_t count) {
  (void)context;
  for (uint8_t *byte = bytes; count > 0; count--) {
    if (SCRIPT->magic == SCRIPT_MAGIC && SCRIPT->next < SCRIPT->end) {
      *byte++ = SCRIPT->bytes[SCRIPT->next++];
      continue;
    }
    sleep_until_received();
    *byte++ = (uint8_t)UART->data;
  }
  if (UART->state & UART_RX_OVERRUN) {
    UART->state = UART_RX_OVERRUN;
    overrun_count++;
  }
}

static void send(void *context, const void *bytes, size_t count) {
  cmsdk_uart *uart = context;
  for (const uint8_t *byte = bytes; count > 0; count--) {
    while (uart->state & UART_TX) continue;
    uart->data = *byte++;
  }
}

static uint32_t ticks(void) { return ~TIMER->value; }

static uint32_t overruns(void) { return overrun_count; }

int main(void) {
  // This board has no source of chance, so a gateway tells its boots apart by their sequences.
  spikelet_frames frames = {.write = send, .context = (void *)FRAMES_UART, .boot = 1};
  const spikelet_line line = {receive,          send,     (void *)UART, ticks,
                              stack_bytes_used, overruns, &frames,      CLOCK_HZ / 1000000};
  __asm__ volatile("cpsid i");
  UART->divider = FRAMES_UART->divider = CLOCK_HZ / BAUD;
  FRAMES_UART->control = UART_TX;
  UART->control = UART_TX | UART_RX | UART_RX_INTERRUPT;
  NVIC_ENABLE = UART_RX_IRQ;
  TIMER->reload = UINT32_MAX;
  TIMER->control = 1;

  spikelet_init();
  spikelet_serve(&line);
  while ((UART->state | FRAMES_UART->state) & UART_TX) continue;
  return 0;
}
