#include "tree.hpp"

#include <utility>

#include "smoothing.hpp"

namespace pascaline {
namespace {

constexpr double kLeastSharedNodes = 4096;  // below this, meeting costs more than sharing saves
constexpr double kNodesBetweenChecks = 1e6;
// Up to this many taps, one pass is faster than two with fewer.
constexpr std::size_t kMostMergedTaps = 9;

}  // namespace

void Induction::Run(const Start& start, double* roots) {
  const Plan& plan = *level.plan;
  Begin(start);
  const bool in_place = line_.Load(level);
  std::int64_t at = plan.steps;
  for (std::size_t leg = plan.segments.size(); leg-- > 0;) {
    if (!in_place) Merge(plan.segments[leg]);
    while (at > level.walk->FirstLevel(leg)) {
      if (level.member >= level.members) return;
      const std::int64_t from = at;
      if (in_place) {
        at = line_.Back(level, agenda_, leg, from);
      } else {
        Step(leg, --at);
      }
      EndPass(from - at);
    }
  }
  for (std::size_t root = 0, count = level.member ? 0 : plan.RootCount(); root < count; ++root) {
    std::ptrdiff_t address = 0;
    auto rest = static_cast<std::int64_t>(root);
    for (std::size_t d = plan.dimensions; d-- > 0; rest /= plan.roots[d]) {
      const std::int64_t index = rest % plan.roots[d] - level.corner[d];
      address += static_cast<std::ptrdiff_t>(index) * level.layout->pitch[d];
    }
    roots[root] = level.sets.back().now[address];
  }
}

void Induction::Begin(const Start& start) {
  const Plan& plan = *level.plan;
  const std::size_t k = plan.dimensions;
  agenda_.Load(plan);
  level.prices.Load(plan, *level.layout);
  level.sums.resize(level.walk->size);
  level.drops = level.walk->drops;
  const Window& widest = level.walk->widest;
  if (k > 1) level.window = widest;
  level.window.low[0] = widest.low[0], level.window.high[0] = widest.high[0];
  level.layout->Place(level.window, level.corner);
  level.Enter(plan.segments.size(), plan.steps);
  if (start) {
    level.Scan([&](const Strip& strip) {
      Node node = strip.node;
      for (const Span& row : strip) {
        if (k > 1) node[k - 2] = level.corner[k - 2] + row.row;
        node[k - 1] = level.corner[k - 1] + row.column;
        start(node, row.count, level.sets[0].now + row.address);
      }
    });
  }
  for (const Agenda::Due& due : agenda_.At(plan.steps)) Act(level, due);
  // Both buffers need values to leave behind.
  level.Scan([&](const Strip& strip) {
    for (const Values& set : level.sets) {
      for (const Span& row : strip)
        std::copy_n(set.now + row.address, row.count, set.before + row.address);
    }
  });
  level.Meet();
}

void Induction::Merge(const Segment& segment) {
  const std::size_t k = level.plan->dimensions;
  const Pass stay{std::vector<std::int64_t>(k), {1.0}, std::vector<double>(level.walk->size)};
  passes_.assign(1, stay);
  for (const Stencil& stencil : segment.stencils) {
    const std::size_t taps = passes_.back().weights.size();
    if (taps > 1 && taps * stencil.weights.size() > kMostMergedTaps) passes_.push_back(stay);
    const Pass first = std::exchange(passes_.back(), {{}, {}, stay.rest});
    for (std::size_t i = 0; i < first.weights.size(); ++i) {
      for (std::size_t j = 0; j < stencil.weights.size(); ++j) {
        if (stencil.weights[j] == 0) continue;
        passes_.back().weights.push_back(first.weights[i] * stencil.weights[j]);
        for (std::size_t d = 0; d < k; ++d)
          passes_.back().offsets.push_back(first.offsets[i * k + d] + stencil.offsets[j * k + d]);
      }
    }
    for (std::size_t pass = 0; pass + 1 < passes_.size(); ++pass)
      level.walk->Add(stencil, passes_[pass].rest.data(), chances_);
  }
  for (double& weight : passes_.back().weights) weight *= std::exp(-segment.discount);
}

// The last pass applies the actions that it can while each strip is in the cache.
void Induction::Step(std::size_t leg, std::int64_t to) {
  const View<Agenda::Due> due = agenda_.At(to);
  const Agenda::Due* const rest = std::find_if_not(due.begin(), due.end(), IsLocal);
  for (const Pass& pass : passes_) {
    const bool last = &pass == &passes_.back();
    double* sums = level.walk->At(leg, to, level.sums.data());
    for (std::size_t i = 0; i < pass.rest.size(); ++i) sums[i] += pass.rest[i];
    level.walk->Cut(sums, level.drops, level.window);
    level.Turn();
    const Taps taps = Aim(pass);
    if (level.walk->steep) Wipe();
    level.prices.Enter(level.walk->Origin(sums), level.corner);
    const bool fusing = last && rest > due.begin() && IsExercise(due[0]) &&
                        level.sets.size() == 1 && level.prices.IsTame();
    const Rounding rounding = fusing ? level.RoundingOf(due[0]) : Rounding{};
    level.Scan([&](const Strip& strip) {
      const Values first = level.sets[0];
      const bool fused =
          fusing && level.kernels->step(
                        first.now, first.before, strip.spans(), taps,
                        level.prices.Payoff(strip, due[0].action->amount[due[0].date], rounding));
      for (std::size_t set = fused; set < level.sets.size(); ++set)
        level.kernels->average(level.sets[set].now, level.sets[set].before, strip.spans(), taps);
      for (const Agenda::Due* each = due.begin() + fused; last && each < rest; ++each)
        ActOnStrip(level, *each, strip);
    });
    level.Meet();
  }
  for (const Agenda::Due* each = rest; each < due.end(); ++each) Act(level, *each);
}

// Places the window that was just cut, and finds each node's children in the level before.
Taps Induction::Aim(const Pass& pass) {
  const std::size_t k = level.plan->dimensions, branches = pass.weights.size();
  const Layout& layout = *level.layout;
  Window& window = level.window;
  delays_.assign(branches, 0);
  Node corner;
  layout.Place(window, corner);
  for (std::size_t d = 0; d < k; ++d) {
    std::int64_t longest = 0;
    for (std::size_t b = 0; b < branches; ++b) {
      const std::int64_t offset = pass.offsets[b * k + d];
      longest = std::max(longest, offset);
      delays_[b] +=
          static_cast<std::ptrdiff_t>(offset + corner[d] - level.corner[d]) * layout.pitch[d];
    }
    // The box has room for this, but no read or write may depend on that.
    const std::int64_t end = std::min(corner[d], level.corner[d] - longest) + layout.size[d];
    window.low[d] = std::max({window.low[d], corner[d], level.corner[d]});
    window.high[d] = std::min(window.high[d], end - 1);
    level.corner[d] = corner[d];
  }
  return {branches, delays_.data(), pass.weights.data()};
}

// Zeroes this thread's slabs of the level about to be written, and any beyond them.
void Induction::Wipe() {
  auto address = [&](unsigned member) {
    const std::int64_t slab = member == level.members ? level.layout->size[0]
                              : member                ? level.Share(member) - level.corner[0]
                                                      : 0;
    return static_cast<std::ptrdiff_t>(slab) * level.layout->pitch[0];
  };
  for (const Values& set : level.sets)
    std::fill(set.now + address(level.member), set.now + address(level.member + 1), 0.0);
}

// Once the levels are small, the first thread goes on alone.
void Induction::EndPass(std::int64_t steps) {
  double nodes = 1;
  for (std::size_t d = 0; d < level.plan->dimensions; ++d) {
    nodes *= static_cast<double>(level.window.high[d] - level.window.low[d] + 1);
  }
  if (nodes < kLeastSharedNodes) level.members = 1;
  if ((unchecked_ += (nodes + 100) * static_cast<double>(steps)) > kNodesBetweenChecks) {
    unchecked_ = 0;
    level.team->Check();
  }
}

void Tree::Load(const Plan& plan) {
  plan_ = &plan;
  walk.Load(plan);
  layout.Load(plan, walk);
  scratch_ = false;
  for (const Action& action : plan.actions) {
    for (std::size_t number = action.begin; number < action.end && !scratch_; ++number)
      scratch_ = NeedsScratch({&action, plan.entries[number].date});
  }
}

double Tree::Bytes() const {
  return layout.capacity * sizeof(double) * static_cast<double>(2 * plan_->sets + scratch_);
}

double Tree::Nodes() const {
  double passes = 0;
  for (const Segment& segment : plan_->segments) {
    passes += static_cast<double>(segment.steps) *
              std::ceil(static_cast<double>(segment.stencils.size()) / 2);
  }
  // A window's width grows as the square root of its level.
  return layout.widest * (1 + passes / (1 + static_cast<double>(plan_->dimensions) / 2));
}

void Tree::Solve(const Formula& formula, const Kernels& kernels, Team& team, unsigned members,
                 double* roots, const Start& start) {
  // Each level starts on a cache line, and no two at the same place in a page.
  const std::ptrdiff_t each = WholeBlocks(static_cast<std::int64_t>(layout.capacity)) | kBlock;
  const auto sets = static_cast<std::ptrdiff_t>(plan_->sets);
  const std::ptrdiff_t edge = WholeBlocks(kNeighbours * layout.pitch[0]);
  buffer_.Reset(static_cast<std::size_t>(2 * sets * each + scratch_ * (each + 2 * edge)));
  auto work = [&](Induction& induction, unsigned member) {
    Level& level = induction.level;
    level.plan = plan_, level.walk = &walk, level.layout = &layout;
    level.kernels = &kernels, level.formula = &formula, level.team = &team;
    level.member = member, level.members = members;
    level.sets.clear();
    double* next = buffer_.data();
    for (; next < buffer_.data() + 2 * sets * each; next += 2 * each)
      level.sets.push_back({next, next + each});
    level.scratch = scratch_ ? next + edge : nullptr;
    induction.Run(start, roots);
  };
  if (members == 1) return work(first_, 0);
  team.Run(members, [&](unsigned member) { work(*std::make_unique<Induction>(), member); });
}

}  // namespace pascaline
