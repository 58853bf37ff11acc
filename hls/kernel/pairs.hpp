// Two values to a word, as an UltraRAM is 72 bits wide.
//
// A value cannot always wait for a partner: the next pass may need it first. Nor can values often
// go alone, or LEVEL_WORDS of them would not fit. So there is one permit to go alone, which comes
// back when that word is read. A value that waits for the permit is behind that word in the queue,
// so it is not needed yet.
#pragma once

#include "types.hpp"

namespace accelerator {

struct pair_t {
  bool alone;  // `second` is empty
  marked_t first, second;
};

static_assert(1 + 2 * (1 + VALUE_BITS) <= 72, "a pair fits an UltraRAM's word");

template <int ENGINE>
void pack(hls::stream<marked_t>& in, hls::stream<bool>& permits, hls::stream<pair_t>& out) {
#pragma HLS INLINE off
#pragma HLS PIPELINE II = 1 style = stp
  static marked_t first ZEROED;
  static bool waiting = false;  // `first` is still to be sent
#pragma HLS RESET variable = waiting
  static bool permitted = true;
#pragma HLS RESET variable = permitted

  const bool arrives = !in.empty(), returns = !permits.empty();
  const marked_t value = arrives ? in.read() : first;
  if (returns) permits.read();

  const bool paired = waiting && arrives, alone = waiting && !arrives && permitted;
  if (paired || alone) out.write({alone, first, value});
  first = value;
  waiting = waiting != arrives && !alone;
  permitted = returns || (permitted && !alone);
}

template <int ENGINE>
void unpack(hls::stream<pair_t>& in, hls::stream<bool>& permits, hls::stream<marked_t>& out) {
#pragma HLS INLINE off
#pragma HLS PIPELINE II = 1 style = stp
  static marked_t second ZEROED;
  static bool waiting = false;  // `second` is still to be sent
#pragma HLS RESET variable = waiting

  marked_t value = second;
  if (waiting) {
    waiting = false;
  } else {
    if (in.empty()) return;
    const pair_t pair = in.read();
    value = pair.first;
    second = pair.second;
    waiting = !pair.alone;
    if (pair.alone) permits.write(true);
  }
  out.write(value);
}

}  // namespace accelerator
