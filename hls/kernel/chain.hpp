// The chain of cells, cut into sections. A section is one process, with its cells unrolled.
//
// Most of a token's bits only pass through a cell. A stalling pipeline (stp) has one clock enable
// for all its stages, so Vivado keeps those bits in shift-register LUTs. A flushable one (flp) has
// an enable for each stage, and would spend a flip-flop on every bit at every stage.
#pragma once

#include "cell.hpp"

namespace accelerator {

// A link between sections costs two tokens of flip-flops, and some clocks. A longer section saves
// links, but its one enable has further to reach.
constexpr int SECTION_CELLS = 4;
constexpr int SECTIONS = (CELLS + SECTION_CELLS - 1) / SECTION_CELLS;

template <int ENGINE, int NUMBER>
void section(hls::stream<token_t>& in, hls::stream<token_t>& out) {
#pragma HLS INLINE off
#pragma HLS PIPELINE II = 1 style = stp
  constexpr int FIRST = NUMBER * SECTION_CELLS;
  constexpr int COUNT = NUMBER < SECTIONS - 1 ? SECTION_CELLS : CELLS - FIRST;
  static cell_state_t cells[COUNT] ZEROED;
#pragma HLS ARRAY_PARTITION variable = cells type = complete
  static sum_t lines[COUNT][LINE_WORDS] ZEROED;
#pragma HLS ARRAY_PARTITION variable = lines type = complete dim = 1
#pragma HLS BIND_STORAGE variable = lines type = ram_s2p impl = bram
  // A delay is at most MAX_DELAY, so a later write never lands on a word still to be read.
#pragma HLS DEPENDENCE variable = lines type = inter direction = WAR dependent = false

  if (in.empty()) return;
  token_t token = in.read();
unrolled:
  for (int i = 0; i < COUNT; ++i) {
#pragma HLS UNROLL
    token = step_cell(cells[i], lines[i], token, FIRST + i);
  }
  out.write(token);
}

// Each section must be a function of its own, to have its own state, so the chain is a recursion.
template <int ENGINE, int COUNT = SECTIONS>
struct chain {
  static void run(hls::stream<token_t> (&links)[SECTIONS + 1]) {
#pragma HLS INLINE
    chain<ENGINE, COUNT - 1>::run(links);
    section<ENGINE, COUNT - 1>(links[COUNT - 1], links[COUNT]);
  }
};

template <int ENGINE>
struct chain<ENGINE, 0> {
  static void run(hls::stream<token_t> (&)[SECTIONS + 1]) {
#pragma HLS INLINE
  }
};

}  // namespace accelerator
