// What the command compiler knows of an accelerator, and the words that it speaks.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "wire.hpp"

namespace pascaline::fpga {

using Count = std::int64_t;
using Mask = std::uint64_t;                // a bit for each cell
using Index = std::array<Count, kAxes>;    // column, row and plane
using Vector = std::array<double, kAxes>;  // by axis, by lane or by asset

struct Machine {
  int protocol = kVersion;
  std::size_t engines = 1;
  int cells = 0;
  Count level_words = 0, line_words = 0, plane_words = 0, max_delay = 0;
  std::int64_t shape = 0;

  // Protocol 1 has no payoff unit, separable tap, rounded exercise, box of results or ring.
  bool Extended() const { return protocol > 1; }
};

struct Word {
  std::uint64_t low = 0, high = 0;

  Word() = default;
  explicit Word(Op op) : low(static_cast<std::uint64_t>(op)) {}

  // The field must still be zero. A negative value goes in as two's complement.
  template <typename Value>
  Word& Set(Field field, Value value) {
    const std::uint64_t bits = static_cast<std::uint64_t>(value) & Ones(field.width);
    if (field.lowest >= 64) {
      high |= bits << (field.lowest - 64);
    } else {
      low |= bits << field.lowest;
      if (field.lowest + field.width > 64) high |= bits >> (64 - field.lowest);
    }
    return *this;
  }

  std::uint64_t Get(Field field) const {
    if (field.lowest >= 64) return high >> (field.lowest - 64) & Ones(field.width);
    const std::uint64_t above = field.lowest ? high << (64 - field.lowest) : 0;
    return (low >> field.lowest | above) & Ones(field.width);
  }

  static constexpr std::uint64_t Ones(int count) { return (std::uint64_t{1} << count) - 1; }
};

// `push_back` would pass the word through memory in two halves and read it back whole, which
// stalls.
inline void Append(std::vector<Word>& words, Word word) { words.emplace_back() = word; }

// Thrown for a trade that passes a limit. backends/fpga/refusals.py puts each limit into words.
struct Refusal {
  const char* limit;
  double need = 0, most = 0;
};

inline void Require(bool holds, const char* limit) {
  if (!holds) throw Refusal{limit};
}

// NaN is past every limit.
template <typename Need, typename Most>
void RequireWithin(Need need, Most most, const char* limit) {
  const Refusal refusal{limit, static_cast<double>(need), static_cast<double>(most)};
  if (!(refusal.need <= refusal.most)) throw refusal;
}

// How far along the stream a node, or a hop, lies in a box whose last node is `last`.
inline Count Place(const Index& node, const Index& last) {
  return (node[2] * (last[1] + 1) + node[1]) * (last[0] + 1) + node[0];
}

constexpr double TwoToThe(int power) { return static_cast<double>(std::uint64_t{1} << power); }

}  // namespace pascaline::fpga
