// Where a level's nodes lie in memory, and the order in which they are visited.
#pragma once

#include <algorithm>
#include <cmath>

#include "window.hpp"

namespace pascaline {

// Every level is stored in one box, which follows the window. Just outside the window lie values
// left by the passes before, which stand in for the nodes that were cut.
struct Layout {
  void Load(const Plan& plan, const Walk& walk);

  // The node at address zero, for a level with this window.
  void Place(const Window& window, Node& corner) const;

  std::size_t dimensions = 0;
  std::int64_t margin = 0;  // of the walk
  Node size;
  std::array<bool, kMaxDimensions> whole;  // it holds every index, and so need not move
  std::array<std::ptrdiff_t, kMaxDimensions> pitch;
  double capacity = 1;  // nodes in the box; as a double, since it may be far too many
  double widest = 1;    // about how many of them the last window holds
};

// The most steps that a one-dimensional tree takes in place, before its window is cut again.
constexpr std::int64_t kLongRun = 32;

// Where a thread's part of a window starts in the first dimension, so that each has as much of it.
std::int64_t FirstSlab(const Window& window, std::size_t dimensions, unsigned member,
                       unsigned members);

// Some rows of one plane of the last two dimensions: few enough to stay in the nearest cache.
struct Strip {
  static constexpr std::size_t kMostRows = 64;
  static constexpr std::ptrdiff_t kMostNodes = 1024;

  Node node;  // only the dimensions before the plane's
  Span rows[kMostRows];
  std::size_t size = 0;

  const Span* begin() const { return rows; }
  const Span* end() const { return rows + size; }
  Spans spans() const { return {rows, size}; }
};

// Visits the strips of a window whose first index is from `first` to `last`.
template <class Visit>
class StripScan {
 public:
  StripScan(const Layout& layout, const Window& window, const Node& corner, Visit& visit)
      : layout_(layout), window_(window), corner_(corner), visit_(visit) {}

  void Run(std::int64_t first, std::int64_t last) {
    if (layout_.dimensions > 1) {
      return Descend(0, first, last, window_.centre[0], 1.0, window_.most_total, 0);
    }
    const auto column = static_cast<std::ptrdiff_t>(first - corner_[0]);
    strip_.rows[strip_.size++] = {column, static_cast<std::ptrdiff_t>(last - first + 1), 0, column};
    Flush();
  }

 private:
  void Flush() {
    if (strip_.size) visit_(strip_);
    strip_.size = 0;
  }

  // `room` is what the dimensions before `d` leave of the unit ball, and `total` of the index sum.
  void Descend(std::size_t d, std::int64_t first, std::int64_t last, double centre, double room,
               std::int64_t total, std::ptrdiff_t address) {
    const std::size_t k = layout_.dimensions, next = d + 1;
    const double* axes = &window_.axes[next * k];
    const double per_node = 1 / window_.axes[d * k + d], shear = axes[d], width = axes[next];
    const std::int64_t low = window_.low[next], high = window_.high[next];
    const std::int64_t first_row = corner_[d], first_column = corner_[next];
    const std::ptrdiff_t pitch = layout_.pitch[d];
    double outer = window_.centre[next];
    for (std::size_t e = 0; e < d; ++e) outer += axes[e] * unit_[e];
    std::ptrdiff_t nodes = 0;
    for (std::int64_t i = first; i <= last; ++i) {
      const double u = (static_cast<double>(i) - centre) * per_node;
      const double left = room - u * u, middle = outer + shear * u;
      const double half = width * std::sqrt(std::abs(left));
      const double above = middle - static_cast<double>(low);  // so that a cast rounds down
      std::int64_t from =
          low + std::max<std::int64_t>(static_cast<std::int64_t>(above - half + 1), 0);
      std::int64_t to =
          std::min({high, low - 1 + static_cast<std::int64_t>(above + half + 1), total - i});
      if (left < 0 || from > to) continue;
      const auto row = static_cast<std::ptrdiff_t>(i - first_row);
      if (next + 1 < k) {
        unit_[d] = u;
        strip_.node[d] = i;
        Descend(next, from, to, middle, left, total - i, address + row * pitch);
        continue;
      }
      if (to - from + 1 < kBlock) {  // one whole vector costs less than a few single nodes
        from = std::max(low, std::min(from - (kBlock - (to - from)) / 2, high + 1 - kBlock));
        to = std::min(high, from + kBlock - 1);
      }
      const auto column = static_cast<std::ptrdiff_t>(from - first_column);
      const auto count = static_cast<std::ptrdiff_t>(to - from + 1);
      strip_.rows[strip_.size++] = {address + row * pitch + column, count, row, column};
      if ((nodes += count) < Strip::kMostNodes && strip_.size < Strip::kMostRows) continue;
      Flush();
      nodes = 0;
    }
    Flush();
  }

  const Layout& layout_;
  const Window& window_;
  const Node& corner_;
  Visit& visit_;
  Strip strip_;
  std::array<double, kMaxDimensions> unit_;
};

}  // namespace pascaline
