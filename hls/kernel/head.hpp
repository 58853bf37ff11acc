// Makes the chain's tokens: gives each node its value, its log prices and its gates.
#pragma once

#include "types.hpp"

namespace accelerator {

// A linear function of a node's place in its box, by one addition a node.
struct affine_t {
  ap_int<AFFINE_BITS> value = 0, column = 0, row = 0, plane = 0;
  // For a gate:
  bool used = false;
  bool upper = false;  // it closes at the crossing, where the other kind opens
  bool money = false;  // a digital's, where the other kind is a barrier's
  ap_uint<6> shift = 0;

  void load(const affine_word_t& word) {
#pragma HLS INLINE
    if (word.outer) {
      row = word.first;
      plane = word.second;
    } else {
      value = word.first;
      column = word.second;
      used = true;
      upper = word.upper;
      money = word.money;
      shift = word.shift;
    }
  }

  // A node's log price moves in a straight line down the chain, so it crosses a threshold at most
  // once. A gate works out the cell where it does, and a cell compares that with its own number.
  void narrow(interval_t& interval) const {
#pragma HLS INLINE
    constexpr int LAST_CELL = (1 << CELL_INDEX_BITS) - 1;
    const ap_int<AFFINE_BITS> scaled = value >> shift.to_uint();
    const cell_index_t crossing = scaled < 0 ? 0 : scaled > LAST_CELL ? LAST_CELL : scaled.to_int();
    if (upper && crossing < interval.past) interval.past = crossing;
    if (!upper && crossing > interval.first) interval.first = crossing;
  }
};

// Remembers the last row, or plane, and plays it again where a box reaches past the stored level.
template <int DEPTH>
marked_t repeat(marked_t (&memory)[DEPTH], ap_uint<bits_for(DEPTH)>& next, bool start, bool repeats,
                marked_t data) {
#pragma HLS INLINE
  const unsigned address = start ? 0 : next.to_uint();
  next = address + 1;
  if (repeats) return memory[address];
  memory[address] = data;
  return data;
}

inline token_t step_head(affine_t (&units)[LANES + GATES], const step_t& step, marked_t stored) {
#pragma HLS INLINE
  const bool node = step.route.op == OP_RUN;
  const bool reads = node && !step.place.fresh;
  const affine_word_t affine(step.word);
  token_t token;
  token.route = step.route;
  token.overflow = step.place.fault || (reads && stored.overflow);
  token.tag = step.word;
  token.lanes = command_word_t(step.word).payload;
  token.value = reads ? stored.value : node ? value_t(0) : push_word_t(step.word).value;
  token.child = 0;  // the payoff unit sets it

  interval_t alive{0, ~cell_index_t(0)}, money = alive;
units:
  for (int i = 0; i < LANES + GATES; ++i) {
#pragma HLS UNROLL
    affine_t& unit = units[i];
    if (node) {
      if (i < LANES) {
        token.lanes.range((i + 1) * LANE_BITS - 1, i * LANE_BITS) =
            lane_t(unit.value >> (AFFINE_BITS - LANE_BITS));
      } else if (unit.used && unit.money) {
        unit.narrow(money);
      } else if (unit.used) {
        unit.narrow(alive);
      }
      unit.value += step.place.plane_end ? unit.plane : step.place.row_end ? unit.row : unit.column;
    }
    if (step.route.op == OP_AFFINE && affine.unit == i) unit.load(affine);
    if (step.route.clear) unit = affine_t();
  }
  if (node) token.set_tag(alive, money, step.place.edges);
  return token;
}

template <int ENGINE>
void head(hls::stream<fetched_t>& steps, hls::stream<token_t>& out) {
#pragma HLS INLINE off
#pragma HLS PIPELINE II = 1 style = stp
  static affine_t units[LANES + GATES] ZEROED;
#pragma HLS ARRAY_PARTITION variable = units type = complete
  static marked_t rows[LINE_WORDS] ZEROED, planes[PLANE_WORDS] ZEROED;
#pragma HLS AGGREGATE variable = rows compact = bit
#pragma HLS AGGREGATE variable = planes compact = bit
#pragma HLS BIND_STORAGE variable = rows type = ram_s2p impl = bram
#pragma HLS BIND_STORAGE variable = planes type = ram_s2p impl = bram
  static ap_uint<bits_for(LINE_WORDS)> next_in_row ZEROED;
  static ap_uint<bits_for(PLANE_WORDS)> next_in_plane ZEROED;

  if (steps.empty()) return;
  const fetched_t fetched = steps.read();
  const step_t& step = fetched.step;
  const bool row_start = step.place.edges[0];
  const bool plane_start = row_start && step.place.edges[MAX_OFFSET];
  // Columns past the stored ones need nothing: `taken` holds its last value.
  marked_t stored = repeat(rows, next_in_row, row_start, step.place.repeat_row, fetched.taken);
  stored = repeat(planes, next_in_plane, plane_start, step.place.repeat_plane, stored);
  out.write(step_head(units, step, stored));
}

}  // namespace accelerator
