#include "tree.hpp"

#include "barrier.hpp"
#include "prices.hpp"

namespace pascaline {
namespace {

constexpr double kLeastSharedNodes = 4096;  // below this, meeting costs more than sharing saves
constexpr double kNodesBetweenChecks = 1e6;
constexpr std::size_t kFormulaPrices = 1 << 17;  // how many a formula is given at once

// One set of values: a pass reads `now` and writes `next`, and then they change places.
struct Values {
  double* now;
  double* next;
};

// One thread's part in the backward induction. Each thread cuts every window for itself, to the
// same result, so that only values are shared.
class BackwardInduction {
 public:
  BackwardInduction(const Tree& tree, Levels exercise, const Formula& formula,
                    const Kernels& kernels, Team& team, const Buffer* buffers, unsigned member,
                    unsigned members)
      : plan_(tree.plan),
        walk_(tree.walk),
        layout_(tree.layout),
        exercise_(exercise),
        formula_(formula),
        kernels_(kernels),
        team_(team),
        member_(member),
        members_(members),
        sets_(plan_.knock_ins.empty() ? 1 : 2),
        values_{{buffers[0].data(), buffers[1].data()}, {buffers[2].data(), buffers[3].data()}},
        prices_(plan_, layout_),
        origins_(plan_.origin, plan_.origin + plan_.assets),
        origin_(plan_.assets) {
    for (const Segment& segment : plan_.segments) {
      first_levels_.push_back(first_levels_.back() + segment.steps);
      discounts_.push_back(discounts_.back() +
                           static_cast<double>(segment.steps) * segment.discount);
      for (std::size_t asset = 0; asset < plan_.assets; ++asset) {
        const double before = origins_[origins_.size() - plan_.assets];
        origins_.push_back(before + static_cast<double>(segment.steps) * segment.drift[asset]);
      }
    }
  }

  void Run(double* roots) {
    std::int64_t level = plan_.steps;
    Start(exercise_[level]);
    for (std::size_t leg = plan_.segments.size(); leg-- > 0;) {
      const std::int64_t first_level = level - plan_.segments[leg].steps;
      while (level > first_level) {
        if (member_ >= members_) return;
        --level;
        Step(leg, level - first_level, exercise_[level]);
      }
    }
    if (member_ == 0) ReadRoots(roots);
  }

 private:
  void Enter(std::size_t leg, std::int64_t step) {
    level_ = first_levels_[leg] + step;
    for (std::size_t asset = 0; asset < plan_.assets; ++asset) {
      origin_[asset] = origins_[leg * plan_.assets + asset];
      if (step > 0) origin_[asset] += static_cast<double>(step) * plan_.segments[leg].drift[asset];
    }
    double rounding = plan_.rounding;
    if (rounding > 0) {
      const double within = step > 0 ? static_cast<double>(step) * plan_.segments[leg].discount : 0;
      rounding *= std::exp(discounts_[leg] + within);
    }
    prices_.Enter(origin_.data(), corner_, rounding);
  }

  // Visits this thread's strips.
  template <class Visit>
  void Scan(Visit visit) {
    StripScan<Visit>(layout_, window_, corner_, visit).Run(Share(member_), Share(member_ + 1) - 1);
  }

  std::int64_t Share(unsigned member) const {
    return FirstSlab(window_, plan_.dimensions, member, members_);
  }

  // Zeroes this thread's slabs of the level about to be written, and any beyond them.
  void Wipe() {
    auto address = [&](unsigned member) {
      const std::int64_t slab = member == members_ ? layout_.size[0]
                                : member           ? Share(member) - corner_[0]
                                                   : 0;
      return static_cast<std::ptrdiff_t>(slab) * layout_.pitch[0];
    };
    for (std::size_t set = 0; set < sets_; ++set) {
      std::fill(values_[set].next + address(member_), values_[set].next + address(member_ + 1),
                0.0);
    }
  }

  // Ends a pass. Once the levels are small, the first thread goes on alone.
  void Turn() {
    for (Values& values : values_) std::swap(values.now, values.next);
    double nodes = 1;
    for (std::size_t d = 0; d < plan_.dimensions; ++d) {
      nodes *= static_cast<double>(window_.high[d] - window_.low[d] + 1);
    }
    if (members_ > 1) team_.Meet(members_);
    if (nodes < kLeastSharedNodes) members_ = 1;
    if ((unchecked_ += nodes + 100) > kNodesBetweenChecks) {
      unchecked_ = 0;
      team_.Check();
    }
  }

  void Start(bool exercise) {
    const std::size_t leg = plan_.segments.size();
    walk_.Cut(leg, 0, window_);
    layout_.Place(window_, corner_);
    Enter(leg, 0);
    if (plan_.terminal == Terminal::kPayoff && plan_.payoff.combine != Combine::kFormula) {
      Scan([&](const Strip& strip) { prices_.Apply(kernels_.pay, values_[0].next, strip); });
    } else {
      Evaluate(false);
    }
    if (sets_ > 1) {
      Scan([&](const Strip& strip) {
        for (const Span& row : strip) {
          std::fill_n(values_[1].next + row.address, row.count, plan_.knock_ins[0].rebate);
        }
      });
    }
    Settle(exercise && (plan_.terminal != Terminal::kPayoff || plan_.exercise_on_barriers ||
                        plan_.rounding > 0),
           [](const Strip&) {});
    // Both buffers need values to leave behind.
    Scan([&](const Strip& strip) {
      for (std::size_t set = 0; set < sets_; ++set) {
        for (const Span& row : strip) {
          std::copy_n(values_[set].next + row.address, row.count, values_[set].now + row.address);
        }
      }
    });
    Turn();
  }

  void Step(std::size_t leg, std::int64_t step, bool exercise) {
    const std::vector<Pass>& passes = walk_.legs[leg].passes;
    for (std::size_t pass = 0; pass < passes.size() && member_ < members_; ++pass) {
      const bool last = pass + 1 == passes.size();
      walk_.Cut(leg, step, pass, window_);
      const Taps taps = Aim(passes[pass].stencil, last ? plan_.segments[leg].discount : 0);
      if (walk_.steep) Wipe();
      auto average = [&](const Strip& strip) {
        for (std::size_t set = 0; set < sets_; ++set) {
          kernels_.average(values_[set].next, values_[set].now, strip.spans(), taps);
        }
      };
      if (last) Enter(leg, step);
      if (last && exercise && plain_rounding_) {
        Scan([&](const Strip& strip) {
          const Gain& gain = prices_.Payoff(strip);
          if (kernels_.step(values_[0].next, values_[0].now, strip.spans(), taps, gain)) return;
          average(strip);
          kernels_.exercise(values_[0].next, strip.spans(), gain);
        });
      } else if (last) {
        Settle(exercise, average);
      } else {
        Scan(average);
      }
      Turn();
    }
  }

  // Places the window that was just cut, and finds each node's children in the level before.
  Taps Aim(const Stencil& stencil, double discount) {
    const std::size_t k = plan_.dimensions, branches = stencil.weights.size();
    if (discount != discount_) factor_ = std::exp(-(discount_ = discount));
    delays_.assign(branches, 0);
    weights_.resize(branches);
    Node corner;
    layout_.Place(window_, corner);
    for (std::size_t d = 0; d < k; ++d) {
      std::int64_t longest = 0;
      for (std::size_t b = 0; b < branches; ++b) {
        const std::int64_t offset = stencil.offsets[b * k + d];
        longest = std::max(longest, offset);
        delays_[b] +=
            static_cast<std::ptrdiff_t>(offset + corner[d] - corner_[d]) * layout_.pitch[d];
      }
      // The box has room for this, but no read or write may depend on that.
      const std::int64_t end = std::min(corner[d], corner_[d] - longest) + layout_.size[d];
      window_.low[d] = std::max({window_.low[d], corner[d], corner_[d]});
      window_.high[d] = std::min(window_.high[d], end - 1);
      corner_[d] = corner[d];
    }
    for (std::size_t b = 0; b < branches; ++b) weights_[b] = stencil.weights[b] * factor_;
    return {branches, delays_.data(), weights_.data()};
  }

  // Makes each strip with `make`, then applies exercise and the barriers while it is in cache.
  template <class Make>
  void Settle(bool exercise, Make make) {
    const bool bounded = sets_ > 1 || !plan_.knock_outs.empty();
    const std::size_t early_sets = exercise && plan_.exercise_on_barriers ? 1 : 0;
    auto before = [&](const Strip& strip) {
      make(strip);
      if (early_sets) KnockOut(strip, 0, early_sets);
    };
    auto after = [&](const Strip& strip) {
      if (!bounded) return;
      KnockIn(strip);
      KnockOut(strip, early_sets, sets_);
    };
    if (exercise && plan_.payoff.combine == Combine::kFormula) {
      Scan(before);
      Evaluate(true);
      Scan(after);
      return;
    }
    Scan([&](const Strip& strip) {
      before(strip);
      if (exercise) prices_.Apply(kernels_.exercise, values_[0].next, strip);
      after(strip);
    });
  }

  void KnockIn(const Strip& strip) {
    for (const Barrier& barrier : plan_.knock_ins) {
      if (!barrier.Watched(level_)) continue;
      ForEachBeyond(plan_, prices_, barrier, strip, [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
        std::copy(values_[0].next + begin, values_[0].next + end, values_[1].next + begin);
      });
    }
  }

  void KnockOut(const Strip& strip, std::size_t first_set, std::size_t end_set) {
    for (const Barrier& barrier : plan_.knock_outs) {
      if (!barrier.Watched(level_)) continue;
      ForEachBeyond(plan_, prices_, barrier, strip, [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
        for (std::size_t set = first_set; set < end_set; ++set) {
          std::fill(values_[set].next + begin, values_[set].next + end, barrier.rebate);
        }
      });
    }
  }

  // Sets the last level, or applies exercise, through a function of the prices.
  void Evaluate(bool exercise) {
    std::vector<double> prices, results;
    std::vector<Span> rows;
    auto flush = [&] {
      results.resize(prices.size() / plan_.assets);
      if (exercise) {
        formula_(false, prices.data(), results.size(), results.data());
      } else {
        EvaluateTerminal(plan_, formula_, prices.data(), results.size(), results.data());
      }
      const double* result = results.data();
      for (const Span& row : rows) {
        for (double *value = values_[0].next + row.address, *end = value + row.count; value < end;
             ++value) {
          if (!exercise || *result > *value || std::isnan(*result)) *value = *result;
          ++result;
        }
      }
      prices.clear();
      rows.clear();
    };
    Scan([&](const Strip& strip) {
      prices_.Append(strip, prices);
      rows.insert(rows.end(), strip.begin(), strip.end());
      if (prices.size() < kFormulaPrices) return;
      flush();
      team_.Check();
    });
    if (!rows.empty()) flush();
  }

  void ReadRoots(double* roots) const {
    for (std::size_t root = 0, count = plan_.RootCount(); root < count; ++root) {
      std::ptrdiff_t address = 0;
      std::int64_t place = 0, pitch = 1;
      auto rest = static_cast<std::int64_t>(root);
      for (std::size_t d = plan_.dimensions; d-- > 0; rest /= plan_.roots[d]) {
        const std::int64_t index = rest % plan_.roots[d];
        address += static_cast<std::ptrdiff_t>(index - corner_[d]) * layout_.pitch[d];
        place += index * pitch;
        pitch *= plan_.box[d];
      }
      roots[place] = values_[sets_ - 1].now[address];
    }
  }

  const Plan& plan_;
  const Walk& walk_;
  const Layout& layout_;
  const Levels exercise_;
  const Formula& formula_;
  const Kernels& kernels_;
  Team& team_;
  const unsigned member_;
  unsigned members_;
  const std::size_t sets_;
  Values values_[2];  // the option once it has knocked in, and before that
  Prices prices_;
  // Exercise is rounded, and nothing else happens to a level.
  const bool plain_rounding_ = plan_.rounding > 0 && sets_ == 1 &&
                               plan_.knock_outs.empty() && prices_.IsTame();
  std::vector<double> origins_, origin_;  // log prices of node zero: where each leg starts, and now
  std::vector<double> discounts_{0.0};    // from the root to where each leg starts
  std::vector<std::int64_t> first_levels_{0};  // of each leg
  std::int64_t level_ = 0;                     // that was last entered
  Window window_;
  Node corner_;
  std::vector<std::ptrdiff_t> delays_;
  std::vector<double> weights_;
  double discount_ = 0, factor_ = 1, unchecked_ = 0;
};

}  // namespace

double Tree::Bytes() const {
  return layout.capacity * sizeof(double) * (plan.knock_ins.empty() ? 2 : 4);
}

double Tree::Nodes() const {
  double passes = 0;
  for (std::size_t leg = 0; leg < plan.segments.size(); ++leg) {
    passes += static_cast<double>(plan.segments[leg].steps) *
              static_cast<double>(walk.legs[leg].passes.size());
  }
  // A window's width grows as the square root of its level.
  return layout.widest * (1 + passes / (1 + static_cast<double>(plan.dimensions) / 2));
}

void Tree::Solve(Levels exercise, const Formula& formula, const Kernels& kernels, Team& team,
                 unsigned members, double* roots) const {
  Buffer buffers[4];
  for (std::size_t i = 0; i < (plan.knock_ins.empty() ? 2u : 4u); ++i) {
    buffers[i] = Buffer(static_cast<std::size_t>(layout.capacity));
  }
  auto work = [&](unsigned member) {
    BackwardInduction(*this, exercise, formula, kernels, team, buffers, member, members).Run(roots);
  };
  members > 1 ? team.Run(members, work) : work(0);
}

}  // namespace pascaline
