// The level memory, which holds levels between passes. Passes read them in the order that they
// were written, so it is a queue.
//
// One FIFO of LEVEL_WORDS would be one memory, whose depth Vivado rounds up to a power of two. So
// the words are dealt in turn to several FIFOs, and gathered in the same turn.
#pragma once

#include "pairs.hpp"

namespace accelerator {

constexpr int WORD_VALUES = ULTRA_RAM ? 2 : 1;
constexpr int BANKS = (LEVEL_BANKS + WORD_VALUES - 1) / WORD_VALUES;

static_assert((BANK_WORDS & (BANK_WORDS - 1)) == 0, "a bank leaves nothing to round up");
static_assert(LEVEL_BANKS * BANK_WORDS == LEVEL_WORDS, "dealt in turn, the banks fill together");

// A bit for each bank.
using banks_t = ap_uint<BANKS>;
// A turn is kept as the bits in which it differs from the first, so that it starts at zero.
constexpr unsigned FIRST_BANK = 1;

inline banks_t following(banks_t banks) {
#pragma HLS INLINE
  return banks << 1 | banks >> (BANKS - 1);
}

template <int ENGINE, typename Word>
void deal(hls::stream<Word>& in, hls::stream<Word> (&level)[BANKS]) {
#pragma HLS INLINE off
#pragma HLS PIPELINE II = 1 style = stp
  static banks_t moved ZEROED;
#pragma HLS RESET variable = moved
  banks_t turn = moved ^ FIRST_BANK;

  if (in.empty()) return;
  const Word word = in.read();
banks:
  for (int i = 0; i < BANKS; ++i) {
#pragma HLS UNROLL
    if (turn[i]) level[i].write(word);
  }
  turn = following(turn);
  moved = turn ^ FIRST_BANK;
}

template <int ENGINE, typename Word>
void gather(hls::stream<Word> (&level)[BANKS], hls::stream<Word>& out) {
#pragma HLS INLINE off
#pragma HLS PIPELINE II = 1 style = stp
  static banks_t moved ZEROED;
#pragma HLS RESET variable = moved
  banks_t turn = moved ^ FIRST_BANK;

  banks_t served = 0;
  Word word{};
banks:
  for (int i = 0; i < BANKS; ++i) {
#pragma HLS UNROLL
    if (turn[i] && !level[i].empty()) {
      word = level[i].read();
      served[i] = true;
    }
  }
  // Each bank hands the turn to its neighbour, so this loop does not grow with their number.
  turn = (turn ^ served) | following(served);
  moved = turn ^ FIRST_BANK;
  if (served != 0) out.write(word);
}

template <int ENGINE, typename Word>
void banks(hls::stream<Word>& in, hls::stream<Word>& out) {
#pragma HLS INLINE
  static hls::stream<Word> level[BANKS];
#pragma HLS STREAM variable = level depth = BANK_WORDS
#pragma HLS AGGREGATE variable = level compact = bit
#if PASCALINE_ULTRA_RAM
#pragma HLS BIND_STORAGE variable = level type = fifo impl = uram
#else
#pragma HLS BIND_STORAGE variable = level type = fifo impl = bram
#endif

  deal<ENGINE>(in, level);
  gather<ENGINE>(level, out);
}

template <int ENGINE>
void level_memory(hls::stream<marked_t>& kept, hls::stream<marked_t>& stored) {
#pragma HLS INLINE
#if PASCALINE_ULTRA_RAM
  static hls::stream<pair_t> packed("packed");
#pragma HLS STREAM variable = packed depth = 2
#pragma HLS AGGREGATE variable = packed compact = bit
  static hls::stream<pair_t> gathered("gathered");
#pragma HLS STREAM variable = gathered depth = 2
#pragma HLS AGGREGATE variable = gathered compact = bit
  static hls::stream<bool> permits("permits");  // runs backwards
#pragma HLS STREAM variable = permits depth = 2

  pack<ENGINE>(kept, permits, packed);
  banks<ENGINE>(packed, gathered);
  unpack<ENGINE>(gathered, permits, stored);
#else
  banks<ENGINE>(kept, stored);
#endif
}

}  // namespace accelerator
