// Cuts a plan into the pieces that the fabric can run.
//
// The fabric takes steps, exercises and knocks out. Any other action ends a piece: that level comes
// back to the host, which acts on it with the CPU's code and sends it in again for the next piece.
#pragma once

#include <vector>

#include "../tree.hpp"
#include "machine.hpp"

namespace pascaline::fpga {

// What a piece's last level starts as.
enum class Terminal { kPayoff, kBlurred, kHost };

struct Barrier {
  std::size_t asset = 0;
  double side = 0, level = 0, rebate = 0;
  std::vector<std::uint8_t> watched;  // a flag for each level of the piece; none for all of them

  bool Watched(Count at) const { return watched.empty() || watched[static_cast<std::size_t>(at)]; }
};

// A plan in the fabric's own terms. Its levels are counted from its own root.
struct Piece {
  std::size_t assets = 0, dimensions = 0;
  Count steps = 0;
  Index roots{1, 1, 1};
  double negligible = 0;
  double origin[kAxes] = {};
  const double* stride = nullptr;
  Payoff payoff;
  std::vector<Segment> segments;
  Terminal terminal = Terminal::kPayoff;
  Blur blur;
  std::vector<std::uint8_t> exercise;  // a flag for each level
  double rounding = 0;
  std::vector<Barrier> knock_outs;
  bool exercise_on_barriers = false;  // it comes after the knock-outs, and so can beat a rebate

  // Where it lies in the plan: its root's level, and the node there that is its node zero.
  Count level = 0;
  Index corner{};
  bool finished = false;  // its roots are the plan's results

  Count RootCount() const { return roots[0] * roots[1] * roots[2]; }
  // All that its schedule depends on.
  void Describe(std::vector<Count>& key) const;
};

// The values that a piece has left, before the actions on its root's level.
struct Handover {
  Count level = -1;  // none, before the last piece has run
  Index corner{}, sizes{};
  std::vector<double> values;  // with the last axis fastest
};

class Cutter {
 public:
  explicit Cutter(const Batch& batch) : plan_(batch), last_(batch) {}

  // Finds the piece that ends where `later` began. Throws `Refusal` for what no accelerator can
  // run.
  void Load(std::size_t row, const Handover& later);
  const Piece& piece() const { return piece_; }

  // The values on a box of that level after its actions, with the last axis fastest.
  void Act(const Handover& later, const Index& corner, const Index& sizes, const Formula& formula,
           double* values);

 private:
  // Goes back from level `end` until an action is not one of the fabric's.
  void LoadRules(Count end, bool last);
  void LoadRoots();
  void LoadSegments(Count end);
  // The log prices of a node, and the discount to its level.
  void Origin(Count level, const Index& node, double* origin) const;
  double Discount(Count level) const;

  Plan plan_, last_;
  Piece piece_;
  Agenda agenda_;
  Tree tree_;
  std::vector<Stencil> stencils_;
  std::vector<std::int64_t> offsets_;
  std::vector<double> weights_;
};

}  // namespace pascaline::fpga
