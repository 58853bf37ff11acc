// Turns each command into one step, and each RUN into a step for every node of its box.
//
// At II = 1 a register's next value must be ready in one clock, however deep the pipeline is. So
// the work is cut into three short loops, and no later one feeds an earlier one: the walker here,
// then the ledger, then `fetch`, which alone waits for values.
#pragma once

#include "fetch.hpp"

namespace accelerator {

// A command or a node, and what it would like of the level memory.
struct request_t {
  op_t op;
  place_t place;
  bool wants;   // a value from it
  bool offers;  // a value to it
  bool last;    // of its RUN; a command is its own last
  bool emit;
};

inline request_t request_of_command(op_t op) {
#pragma HLS INLINE
  const place_t nowhere{0, false, false, false, false, false, false};
  return {op, nowhere, false, op == OP_PUSH, true, op == OP_END};
}

inline place_t place_of(const index_t& at, const run_word_t& run) {
#pragma HLS INLINE
  const index_t last(run.last), source(run.source);
  place_t place;
  place.edges = (at.column == 0) | (at.column <= 1) << 1 | (at.row == 0) << 2 | (at.row <= 1) << 3 |
                (at.plane == 0) << 4 | (at.plane <= 1) << 5;
  place.row_end = at.column == last.column;
  place.plane_end = place.row_end && at.row == last.row;
  place.fresh = run.fresh;
  place.repeat_row = at.row > source.row;
  place.repeat_plane = at.plane > source.plane;
  place.fault = false;
  return place;
}

inline request_t request_of_node(const index_t& at, const run_word_t& run) {
#pragma HLS INLINE
  const index_t last(run.last), source(run.source), skip(run.skip);
  const place_t place = place_of(at, run);
  const bool stored = at.column <= source.column && !place.repeat_row && !place.repeat_plane;
  const bool kept = at.column >= skip.column && at.row >= skip.row && at.plane >= skip.plane;
  const bool ends = place.plane_end && at.plane == last.plane;
  const bool emit = run.emit && (ends || (run.box && kept));
  return {OP_RUN, place, stored && !run.fresh, kept && !run.emit, ends, emit};
}

// Visits the nodes of a box, columns fastest. `at` is zero between boxes.
struct walker_t {
  bool busy = false;
  run_word_t run;
  index_t at;

  request_t next() {
#pragma HLS INLINE
    const request_t node = request_of_node(at, run);
    at.column = node.place.row_end ? 0 : at.column.to_uint() + 1;
    if (node.place.row_end) at.row = node.place.plane_end ? 0 : at.row.to_uint() + 1;
    if (node.place.plane_end) at.plane = node.last ? 0 : at.plane.to_uint() + 1;
    busy = !node.last;
    return node;
  }
};

// Grants what the level memory can give and hold. Whatever the commands are, older <= held <=
// LEVEL_WORDS. So no bank fills, and a value that is waited for is always on its way.
struct ledger_t {
  tally_t held{0};      // values in the level memory, or in the chain on their way there
  tally_t older{0};     // of the held, those from before this pass
  bool full = false;    // held is LEVEL_WORDS: a register, to keep the compare off `keeps`
  bool fault = false;   // this packet has asked for something that was not granted
  bool joined = false;  // the parser vouches for this packet's levels, and nothing is counted

  order_t grant(const word_t& word, const request_t& request, count_t left_over) {
#pragma HLS INLINE
    const bool wants = request.wants && !joined, offers = request.offers && !joined;
    const bool takes = wants && older.any();
    const bool keeps = offers && (takes || !full);
    // A bad packet can leave values behind. END discards them, so the next one starts clean.
    const bool end = request.op == OP_END;
    const tally_t stale = !end ? tally_t{0} : joined ? tally_t{-left_over} : held;
    fault |= stale.any() || wants != takes || offers != keeps;

    const bool begin = request.op == OP_BEGIN;
    const bool clear = begin || (request.op == OP_RUN && request.last);
    const route_t route{request.op, joined ? request.offers : keeps, request.emit, clear};
    order_t order{{word, route, request.place}, joined ? request.wants : takes, stale};
    order.step.place.fault = fault;

    if (begin) joined = begin_word_t(word).joined;
    if (keeps != takes) full = keeps && held.is(LEVEL_WORDS - 1);
    held = held.moved(keeps, takes);
    older = request.last ? held : older.moved(false, takes);
    if (end) *this = ledger_t();
    return order;
  }
};

template <int ENGINE>
void sequencer(hls::stream<word_t>& commands, hls::stream<order_t>& orders) {
#pragma HLS INLINE off
#pragma HLS PIPELINE II = 1 style = stp
  static walker_t walker ZEROED;
#pragma HLS RESET variable = walker
  static ledger_t ledger ZEROED;
#pragma HLS RESET variable = ledger

  word_t word = 0;
  request_t request;
  if (walker.busy) {
    request = walker.next();
  } else {
    if (commands.empty()) return;
    word = commands.read();
    walker.run = run_word_t(word);
    walker.busy = walker.run.op == OP_RUN;
    // A RUN spends this clock loading, which keeps the queue's read out of the walker's loop.
    if (walker.busy) return;
    request = request_of_command(walker.run.op);
  }
  const leftover_t leftover = leftover_t::of_end(word);
  orders.write(
      ledger.grant(word, request, leftover.engine == ENGINE ? leftover.values : count_t(0)));
}

}  // namespace accelerator
