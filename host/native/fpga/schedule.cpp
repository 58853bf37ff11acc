#include "schedule.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace pascaline::fpga {
namespace {

// A step is laid out from cell 0 before its length is checked, so a cell may be past any mask.
Mask Bit(int cell) { return cell < kMaxCells ? Mask{1} << cell : 0; }

Index OffsetOf(const Stencil& stencil, std::size_t branch, std::size_t dimensions) {
  Index offset{};
  std::copy_n(&stencil.offsets[branch * dimensions], dimensions, offset.begin());
  return offset;
}

// Appends a rule for each of the payoff's terms, and returns the cell after them.
int AddTerms(std::vector<Rule>& rules, std::size_t terms, int cell, bool in_step) {
  for (std::size_t term = 0; term < terms; ++term, ++cell) {
    rules.push_back({Bit(cell), term, in_step ? cell : -1, in_step && term == 0});
  }
  if (terms) rules.back().commit = true;
  return cell;
}

class StepBuilder {
 public:
  StepBuilder(const Machine& machine, std::size_t dimensions, Count plane_lines)
      : machine_(machine), dimensions_(dimensions), plane_lines_(plane_lines) {}

  void AddStencil(const Stencil& stencil, const std::vector<std::size_t>& order) {
    constexpr Index kNeighbour{1, 0, 0};
    Index handed{};
    bool first = true;
    for (std::size_t branch : order) {
      const Index offset = OffsetOf(stencil, branch, dimensions_);
      // The average starts as the corner's value, so a branch to the corner needs no tap.
      if (branch == order[0] && offset == Index{}) continue;
      Tap tap{0, false, false, {}, 0, branches_ + branch, 0};
      for (std::size_t axis = 0; axis < kAxes; ++axis) {
        tap.hop[axis] = offset[axis] - handed[axis];
        if (offset[axis])
          tap.edges |= 1u << (static_cast<Count>(axis) * kMaxOffset + offset[axis] - 1);
      }
      // The stencil before may have left a delayed tap free, which can then read its result.
      tap.separable = first && half_used_ && tap.hop != kNeighbour && machine_.Extended();
      if (first && !tap.separable && !taps_.empty()) Commit();
      first = false;
      if (tap.hop == kNeighbour && !half_used_) {
        Add(tap);
        half_used_ = true;
      } else {
        AddDelayed(tap);
        handed = offset;
      }
    }
    branches_ += order.size();
  }

  // One step, from cell 0. The payoff's terms start in the last cell that has a tap, or in the
  // next if the knock-outs must come first.
  Block Finish(std::size_t terms, bool knocks, bool knock_first) {
    Block block;
    const int last = LastCell();
    block.taps = taps_;
    block.pays = terms > 0;
    if (!terms && !knocks) commits_ |= Bit(last);
    if (commits_) block.rules.push_back({commits_, kNone, 0, false, false, true});
    block.step_cells = last + 1;
    if (knocks && (!terms || knock_first)) {
      block.rules.push_back({Bit(last), kNone, last, !terms, true, true});
      block.step_cells = AddTerms(block.rules, terms, last + 1, true);
      block.knock_lead = static_cast<int>(terms);
      // The rebate is discounted where the lanes advance, so that must not come after it is paid.
      if (terms)
        std::swap(block.rules.rbegin()[terms].advance, block.rules.rbegin()[terms - 1].advance);
    } else if (terms) {
      block.step_cells = AddTerms(block.rules, terms, last, true);
      block.rules.back().knock = knocks;
    }
    return block;
  }

 private:
  int LastCell() const { return half_used_ || taps_.empty() ? cell_ : cell_ - 1; }

  void Commit() {
    commits_ |= Bit(LastCell());
    cell_ = LastCell() + 1;
    half_used_ = false;
  }

  void Add(Tap tap) {
    tap.cells = Bit(cell_);
    taps_.push_back(tap);
  }

  void AddDelayed(Tap tap) {
    const std::size_t branch = tap.branch;
    const Count parts = std::max<Count>(plane_lines_ * tap.hop[2], 1);
    tap.delayed = true;
    for (; tap.part < parts; ++tap.part, ++cell_) {
      tap.branch = tap.part + 1 == parts ? branch : kNone;
      Add(tap);
      tap.separable = false;
    }
    half_used_ = false;
  }

  const Machine& machine_;
  const std::size_t dimensions_;
  const Count plane_lines_;
  std::vector<Tap> taps_;
  std::size_t branches_ = 0;
  Mask commits_ = 0;  // cells that finish a stencil
  int cell_ = 0;
  bool half_used_ = false;  // `cell_` has its adjacent tap, and no more
};

// The cells that finish the last level: they pay, exercise or knock out, as far as need be.
Block TerminalOf(const Piece& piece, const Terms& terms, bool exercised, bool knock_first) {
  Block block;
  block.fresh = terms.source != Source::kHost;
  if (!block.fresh) return block;
  const std::size_t count = terms.terms.size();
  // Exercise changes nothing where the level holds the plain payoff.
  exercised &= piece.terminal != Terminal::kPayoff || piece.rounding > 0 || knock_first;
  Require(!exercised || count, "early exercise");
  const bool pays_first = terms.source == Source::kCells || (exercised && !knock_first);
  int cell = AddTerms(block.rules, pays_first ? count : 0, 0, false);
  if (!piece.knock_outs.empty() && piece.knock_outs[0].Watched(piece.steps)) {
    if (!cell) block.rules.push_back({Bit(cell++), kNone, -1, false, false, true});
    block.rules.back().knock = true;
  }
  block.terminal = AddTerms(block.rules, exercised && knock_first ? count : 0, cell, false);
  block.pays = pays_first || exercised;
  return block;
}

// `steps` of `step`, after the cells of `start`.
Block Repeated(Block start, const Block& step, std::size_t segment, Count steps) {
  Mask firsts = 0;
  for (int n = 0; n < steps; ++n) firsts |= Bit(start.terminal + n * step.step_cells);
  start.segment = segment;
  start.steps = steps;
  start.step_cells = step.step_cells;
  start.knock_lead = step.knock_lead;
  start.pays |= step.pays;
  // The copies do not overlap, so a product puts one at each step's first cell.
  for (Tap tap : step.taps) start.taps.emplace_back(tap).cells *= firsts;
  for (Rule rule : step.rules) start.rules.emplace_back(rule).cells *= firsts;
  return start;
}

}  // namespace

std::vector<std::size_t> StreamOrder(const Stencil& stencil, std::size_t dimensions) {
  std::vector<std::size_t> order(stencil.weights.size());
  std::iota(order.begin(), order.end(), 0);
  constexpr Index kRoomy{kMaxOffset, kMaxOffset, kMaxOffset};
  std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return Place(OffsetOf(stencil, a, dimensions), kRoomy) <
           Place(OffsetOf(stencil, b, dimensions), kRoomy);
  });
  return order;
}

Schedule::Schedule(const Piece& piece, const Terms& terms, const Machine& machine,
                   Count plane_lines, Count most_steps)
    : orders(piece.segments.size()) {
  const bool knocks = !piece.knock_outs.empty(), knock_first = knocks && piece.exercise_on_barriers;
  const std::uint8_t* exercise = piece.exercise.data();
  Count level = piece.steps;
  Block start = TerminalOf(piece, terms, exercise[level], knock_first);
  RequireWithin(start.terminal, machine.cells, "cells");
  auto add_alone = [&] {
    passes.push_back({blocks.size(), level});
    blocks.push_back(std::move(start));
    start = {};
  };
  // A gate follows the steps, and so could not serve a last level that knocks out before it pays.
  if (knock_first && start.fresh) add_alone();

  for (std::size_t segment = piece.segments.size(); segment--;) {
    StepBuilder builder(machine, piece.dimensions, plane_lines);
    for (const Stencil& stencil : piece.segments[segment].stencils) {
      builder.AddStencil(stencil,
                         orders[segment].emplace_back(StreamOrder(stencil, piece.dimensions)));
    }
    const Count end = level - piece.segments[segment].steps;
    bool early = false;
    for (Count n = end; n < level && !early; ++n) early = exercise[n];
    Require(!early || !terms.terms.empty(), "early exercise");
    const Block step = builder.Finish(early ? terms.terms.size() : 0, knocks, knock_first);

    // A segment's short pass comes at its end nearest the root, where the levels are smallest.
    for (Count repeated = 0; level > end;) {
      RequireWithin(step.step_cells, machine.cells, "cells");
      if (start.terminal + step.step_cells > machine.cells) add_alone();
      const Count steps = std::min<Count>(
          {level - end, most_steps, (machine.cells - start.terminal) / step.step_cells});
      longest = std::max(longest, steps);
      if (steps != repeated) {
        repeated = start.fresh ? 0 : steps;
        blocks.push_back(Repeated(std::exchange(start, {}), step, segment, steps));
      }
      Pass& pass = passes.emplace_back(Pass{blocks.size() - 1, level});
      for (int n = 0; n < steps; ++n) {
        const Mask first = Bit(blocks.back().terminal + n * step.step_cells);
        if (exercise[--level]) pass.exercise |= first;
        if (knocks && !piece.knock_outs[0].Watched(level)) pass.unwatched |= first;
      }
    }
  }
  if (passes.empty()) add_alone();
}

}  // namespace pascaline::fpga
