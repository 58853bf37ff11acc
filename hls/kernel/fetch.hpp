// Takes each step's value from the level memory, and waits if it is still in a chain.
#pragma once

#include "types.hpp"

namespace accelerator {

// A count of values. It is held negated, so that the test for zero is a sign bit, not a compare.
struct tally_t {
  ap_int<bits_for(LEVEL_WORDS) + 1> negated;

  bool any() const { return negated.sign(); }
  bool is(int count) const { return negated == -count; }
  // Both sums start before `up` and `down` are known, which only choose between them.
  tally_t moved(bool up, bool down) const {
#pragma HLS INLINE
    const tally_t more{negated - 1}, fewer{negated + 1};
    return up == down ? *this : up ? more : fewer;
  }
};

// A step, and what must leave the level memory before it can go on.
struct order_t {
  step_t step;
  bool takes;     // its own value
  tally_t stale;  // values to discard
};

// This is the one place in an engine that waits for a value.
template <int ENGINE>
void fetch(hls::stream<order_t>& orders, hls::stream<marked_t>& stored,
           hls::stream<fetched_t>& steps) {
#pragma HLS INLINE off
#pragma HLS PIPELINE II = 1 style = stp
  static order_t order ZEROED;
  static bool waiting = false;  // `order` is still to be served
#pragma HLS RESET variable = waiting
  static marked_t taken ZEROED;

  const bool discards = order.stale.any(), reads = discards || order.takes;
  const bool fires = waiting && !(reads && stored.empty());
  if (fires && reads) taken = stored.read();
  if (fires && !discards) steps.write({order.step, taken});

  if (waiting && (discards || !fires)) {
    order.stale = order.stale.moved(false, fires);
  } else {
    waiting = !orders.empty();
    if (waiting) order = orders.read();
  }
}

}  // namespace accelerator
