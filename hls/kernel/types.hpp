// Types that pass between the accelerator's processes.
#pragma once

#include <ap_fixed.h>
#include <ap_int.h>
#include <hls_stream.h>

#include "spec.hpp"

// A constructor of a static runs on the first call, and Vitis may build that as a flag, and a
// multiplexer before each bit. So every process's state starts as all zeros, and Vitis is told to
// run no constructor.
#ifdef __SYNTHESIS__
#define ZEROED __attribute__((no_ctor))
#else
#define ZEROED
#endif

namespace accelerator {

static_assert(CELLS <= MAX_CELLS, "a command has one mask bit for each cell");
static_assert(ENGINES <= MAX_ENGINES, "the shape counts the engines in three bits");
static_assert((LINE_WORDS & (LINE_WORDS - 1)) == 0, "a delay line's address wraps by itself");

constexpr int bits_for(int count) { return count <= 1 ? 0 : 1 + bits_for((count + 1) / 2); }

using bit_t = ap_uint<1>;
using word_t = ap_uint<WORD_BITS>;
using op_t = ap_uint<4>;
using status_t = ap_uint<4>;
using engine_t = ap_uint<bits_for(MAX_ENGINES)>;
using count_t = ap_uint<bits_for(LEVEL_WORDS)>;  // of the values in a level
using value_t = ap_uint<VALUE_BITS>;
using sum_t = ap_int<SUM_BITS>;
using weight_t = ap_ufixed<WEIGHT_FRACTION + 1, 1>;
using lane_t = ap_int<LANE_BITS>;
using lanes_t = ap_uint<LANES * LANE_BITS>;
using cell_index_t = ap_uint<CELL_INDEX_BITS>;
// Bit axis * MAX_OFFSET + d: this node is at most d places from the start of that axis.
using edges_t = ap_uint<AXES * MAX_OFFSET>;

template <typename Command>
engine_t engine_of(const Command& command) {
#pragma HLS INLINE
  return engine_t(command.engine_high) << command.engine.width | command.engine;
}

inline lane_t lane_of(const lanes_t& lanes, int lane) {
#pragma HLS INLINE
  return lanes.range((lane + 1) * LANE_BITS - 1, lane * LANE_BITS);
}

// The cells c with first <= c < past.
struct interval_t {
  cell_index_t first, past;
  bool holds(int index) const { return first <= index && index < past; }
};

// What the sequencer has decided for a token, and the cells pass on.
struct route_t {
  op_t op;     // OP_RUN for a node
  bool keep;   // its value goes back to the level memory
  bool emit;   // its value is a result
  bool clear;  // it ends a pass, and every register that the pass set returns to zero
};

// One clock's worth of the chain. Commands travel in line with the nodes, so a new pass can
// follow the last node of another without a gap, and nothing is broadcast.
struct token_t {
  route_t route;
  bool overflow;
  ap_uint<32> tag;  // a node's edges and intervals, or the low bits of a command
  lanes_t lanes;    // a node's log prices, or the rest of a command
  sum_t child;      // the level being averaged, or a payoff's terms so far
  value_t value;    // the average so far

  word_t command() const { return word_t(lanes) << 32 | tag; }
  edges_t edges() const { return tag.range(5, 0); }
  interval_t money() const { return {tag.range(17, 12), tag.range(11, 6)}; }
  interval_t alive() const { return {tag.range(29, 24), tag.range(23, 18)}; }
  void set_tag(interval_t alive, interval_t money, edges_t edges) {
    tag = (alive.first, alive.past, money.first, money.past, edges);
  }
};

// A value with the mark that says its job has overflowed.
struct marked_t {
  bool overflow;
  value_t value;
};

struct result_t {
  bool last;  // of its job
  marked_t marked;
};

// What the reply is owed: one job's results, or the trailer.
struct ticket_t {
  bool trailer;
  engine_t engine;
  status_t status;
};

// The level that a joined packet has left in the ring, if it stopped before its result. The parser
// names it in its END word, so that the engine that has it can discard the values as they come.
struct leftover_t {
  engine_t engine;
  count_t values;

  word_t in_end() const { return word_t(values) << 32 | word_t(engine) << 4 | OP_END; }
  static leftover_t of_end(const word_t& word) { return {word >> 4, word >> 32}; }
};

// What the sequencer says of each command or node, besides its route.
struct place_t {
  edges_t edges;
  bool row_end, plane_end;
  bool fresh;                     // it starts at zero, not from the level memory
  bool repeat_row, repeat_plane;  // it lies past the stored rows, or planes
  bool fault;
};

struct step_t {
  word_t word;
  route_t route;
  place_t place;
};

struct fetched_t {
  step_t step;
  marked_t taken;  // the latest value from the level memory
};

}  // namespace accelerator
