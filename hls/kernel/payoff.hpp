// The payoff unit makes a tree's last level, with a Gaussian over each kink, so that the host need
// not send it. A stage for each lane combines the prices, and one more pays what beats the strike.
#pragma once

#include "arithmetic.hpp"

namespace accelerator {

static_assert(STAGES == LANES + 1, "a stage for each lane, and the one that pays");

// Wide enough that nothing wraps within a stage.
using wide_t = ap_int<SUM_BITS + 3>;

// Joins a term to the total, and smooths the kink where the two meet. Settings of zero add nothing.
inline wide_t merge_term(const payoff_word_t& stage, sum_t total, sum_t price, bool digital) {
#pragma HLS INLINE
  const bool competes = stage.merge == MERGE_MAX || stage.merge == MERGE_MIN;
  const sum_t signed_price = stage.negate ? sum_t(~price) : price;
  const gap_t gap = sum_t(stage.constant) + signed_price - (competes ? total : sum_t(0));
  const bool below = gap.sign();

  gap_t gain = gap;
  if (digital) {
    gain = below ? gap_t(0) : gap_t(gap_t(stage.height) << HEIGHT_SHIFT);
  } else if (stage.merge == MERGE_ABS) {
    gain = size_of(gap);
  } else if (stage.merge == (below ? MERGE_MAX : MERGE_MIN)) {
    gain = 0;  // the total has won
  }
  const wide_t sharp = total + gain, change = bump(gap, stage, digital);
  const bool lowers = digital ? !below : stage.merge == MERGE_MIN;
  return lowers ? sharp - change : sharp + change;
}

inline token_t step_payoff(payoff_word_t (&stages)[STAGES], token_t token) {
#pragma HLS INLINE
  const bool node = token.route.op == OP_RUN;
  const payoff_word_t command(token.command());
  sum_t total = token.value;
stages:
  for (int i = 0; i < STAGES; ++i) {
#pragma HLS UNROLL
    payoff_word_t& stage = stages[i];
    const bool pays = i == LANES;
    if (node) {
      sum_t price = 0;
      if (stage.priced && pays) {
        price = total;
        total = 0;
      } else if (stage.priced) {
        price = exponential(lane_of(token.lanes, i)).size;
      }
      const wide_t exact = merge_term(stage, total, price, pays && stage.digital);
      total = exact;
      token.overflow |= total != exact || (pays && total.sign());
    }
    if (token.route.op == OP_PAYOFF && command.stage == i) stage = command;
    if (token.route.clear) stage = payoff_word_t();
  }
  token.value = total;
  token.child = token.value;
  return token;
}

template <int ENGINE>
void payoff(hls::stream<token_t>& in, hls::stream<token_t>& out) {
#pragma HLS INLINE off
#pragma HLS PIPELINE II = 1 style = stp
  static payoff_word_t stages[STAGES] ZEROED;
#pragma HLS ARRAY_PARTITION variable = stages type = complete

  if (in.empty()) return;
  out.write(step_payoff(stages, in.read()));
}

}  // namespace accelerator
