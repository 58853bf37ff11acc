// Finite differences for an option on one asset. `differences.py` makes the tables and calls it.
//
// The unknowns are two sets of values on one grid of prices: the option once it has knocked in,
// and before that. Time steps are Alexander's two-stage, L-stable SDIRK.

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace {

using Values = std::vector<double>;

struct Barrier {
  double side, level, knocks_in, rebate;
  bool beyond(double price) const { return side * (price - level) >= 0; }
};

// A date, and the period that ends on it. `watched` and `live` have a bit for each barrier.
struct Date {
  double exercise, kept, dropped, escrow, watched;
  double length, rate, carry, variance, american, live, steps;
};

struct Contract {
  double sign, strike, cash, digital, sets, unhit;

  double payoff(double price) const {
    const double gain = sign * (price - strike);
    return digital ? cash * (gain >= 0) : std::max(gain, 0.0);
  }
};

bool has(double mask, int bit) { return static_cast<long>(mask) >> bit & 1; }

// Solves (1 - dt L) v = known for v >= floor, with v given at `low` and `high`. Brennan and
// Schwartz's sweep finds an exercise boundary on one side, so the larger of the two sweeps is
// taken.
class Implicit {
 public:
  int low = 0, high = 0;

  explicit Implicit(int size) { sweeps_.fill(std::vector<Row>(size)); }

  void factor(const Values& down, const Values& up, double rate, double dt, bool both) {
    double ahead[2] = {0, 0};
    auto eliminate = [&](int way, int i, double before, double after) {
      const double scale = 1 / (1 + dt * (before + after + rate) - dt * before * ahead[way]);
      ahead[way] = dt * after * scale;
      sweeps_[way][i] = {scale, dt * before * scale, ahead[way], 0};
    };
    for (int i = low + 1, j = high - 1; i < high; ++i, --j) {
      eliminate(0, i, down[i], up[i]);
      if (both) eliminate(1, j, up[j], down[j]);
    }
  }

  void solve(Values& v) {
    Row* rows = sweeps_[0].data();
    double last = v[low];
    for (int i = low + 1; i < high; ++i) v[i] = last = rows[i].scale * v[i] + rows[i].behind * last;
    last = v[high];
    for (int i = high - 1; i > low; --i) v[i] = last = v[i] + rows[i].ahead * last;
  }

  void solve(Values& v, const Values& floor) {
    Row *rising = sweeps_[0].data(), *falling = sweeps_[1].data();
    double a = v[low], b = v[high];
    for (int i = low + 1, j = high - 1; i < high; ++i, --j) {
      rising[i].value = a = rising[i].scale * v[i] + rising[i].behind * a;
      falling[j].value = b = falling[j].scale * v[j] + falling[j].behind * b;
    }
    a = v[high], b = v[low];
    for (int i = high - 1, j = low + 1; i > low; --i, ++j) {
      rising[i].value = a = std::max(floor[i], rising[i].value + rising[i].ahead * a);
      falling[j].value = b = std::max(floor[j], falling[j].value + falling[j].ahead * b);
    }
    for (int i = low + 1; i < high; ++i) v[i] = std::max(rising[i].value, falling[i].value);
  }

 private:
  struct Row {
    double scale, behind, ahead, value;
  };
  std::array<std::vector<Row>, 2> sweeps_;
};

class Grid {
 public:
  Grid(const Contract& contract, std::vector<Barrier> barriers, Values mesh, int parts)
      : contract_(contract), barriers_(barriers), mesh_(mesh), parts_(parts), sets_(contract.sets) {
    for (size_t cell = 0; cell + 1 < mesh.size(); ++cell)
      for (int k = 0; k < parts; ++k)
        prices_.push_back(mesh[cell] + (mesh[cell + 1] - mesh[cell]) * k / parts);
    prices_.push_back(mesh.back());
    size_ = prices_.size();
    values_.assign(sets_, Values(size_));
    solvers_.assign(sets_, Implicit(size_));
    down_ = up_ = floor_ = Values(size_);
  }

  // A value just before a date, and a number that changes wherever that has a kink or a jump.
  struct Branch {
    double value;
    long name;
  };

  Branch before(const Date& date, int set, double price) const {
    const double dropped = std::max(price * date.kept - date.dropped, 0.0);
    Branch branch = {0, dropped > 0};
    int source = set;
    bool out = false;
    for (size_t b = 0; b < barriers_.size(); ++b) {
      const Barrier& barrier = barriers_[b];
      if (out || !has(date.watched, b) || !barrier.beyond(dropped)) continue;
      if (barrier.knocks_in) {
        source = 0;
      } else {
        out = true;
        branch = {barrier.rebate, 16 * long(b + 1)};
      }
    }
    if (!out) {
      if (expired_)
        branch.value = source ? contract_.unhit : contract_.payoff(dropped);
      else
        branch.value = read(values_[source], dropped);
      branch.name +=
          2 * source + 4 * ((expired_ || contract_.digital) && contract_.payoff(dropped) > 0);
    }
    const double paid = contract_.payoff(price + date.escrow);
    if (set == 0 && date.exercise && paid > branch.value + 1e-13 * paid) return {paid, -1};
    return branch;
  }

  // Where a cell holds a kink or a jump, its nodes get the mass and the moment that they miss.
  // The error then does not depend on where in the cell that is, and can be extrapolated.
  void cross(const Date& date) {
    std::vector<Values> earlier(sets_, Values(size_));
    std::vector<Branch> at(size_);
    for (int set = 0; set < sets_; ++set) {
      Values& v = earlier[set];
      for (int i = 0; i < size_; ++i) v[i] = (at[i] = before(date, set, prices_[i])).value;
      for (int i = 1; i + 2 < size_; ++i) {
        if (at[i].name == at[i + 1].name) continue;
        const double left = prices_[i], right = prices_[i + 1], width = right - left;
        for (double from = left, to; from < right; from = to) {
          to = end_of_branch(date, set, from, right);
          for (double point : {0.5 - std::sqrt(1.0 / 12), 0.5 + std::sqrt(1.0 / 12)}) {
            const double price = from + point * (to - from), share = (price - left) / width;
            const double line = at[i].value + share * (at[i + 1].value - at[i].value);
            const double missed = (before(date, set, price).value - line) * (to - from);
            v[i] += missed * (1 - share) / (right - prices_[i - 1]);
            v[i + 1] += missed * share / (prices_[i + 2] - left);
          }
        }
      }
    }
    // Zeros would decay through subnormal numbers, which are slow.
    for (int set = 0; set < sets_; ++set)
      for (int i = 0; i < size_; ++i) values_[set][i] = earlier[set][i] + 1e-100;
    expired_ = false;
  }

  void march(const Date& period) {
    for (int i = 1; i + 1 < size_; ++i) {
      const double price = prices_[i], below = price - prices_[i - 1],
                   above = prices_[i + 1] - price;
      const double spread = period.variance * price * price, drift = period.carry * price;
      down_[i] = (spread - drift * above) / (below * (below + above));
      up_[i] = (spread + drift * below) / (above * (below + above));
    }
    for (int set = 0; set < sets_; ++set) bound(period, set);
    // An exercise boundary starts as the root of time, so an American's steps start short. Its
    // first are Euler's, which cannot overshoot a jump and be caught by the floor.
    const int steps = period.steps * parts_;
    const double stage = 1 - std::sqrt(0.5);
    auto elapsed = [&](double k) {
      return period.length * std::pow(k / steps, 1 + period.american);
    };
    std::vector<Values> start;
    for (int k = 0; k < steps; ++k) {
      const bool euler = period.american && k < 2;
      const double dt = elapsed(k + 1) - elapsed(k), part = dt * (euler ? 0.5 : stage);
      for (int set = 0; set < sets_ && (k == 0 || period.american); ++set)
        solvers_[set].factor(down_, up_, period.rate, part, period.american && set == 0);
      start = values_;
      implicit(period, part, elapsed(k) + part);
      for (int set = 0; set < sets_ && !euler; ++set)
        for (int i = 0; i < size_; ++i)
          values_[set][i] = start[set][i] + (values_[set][i] - start[set][i]) * (1 / stage - 1);
      implicit(period, part, elapsed(k + 1));
    }
  }

 private:
  // Cubic interpolation, within one cell of the mesh, so never across a barrier or the strike.
  double read(const Values& v, double price) const {
    const int cells = mesh_.size() - 1;
    while (cell_ > 0 && price < mesh_[cell_]) --cell_;
    while (cell_ + 1 < cells && price >= mesh_[cell_ + 1]) ++cell_;
    const double place = (price - mesh_[cell_]) / (mesh_[cell_ + 1] - mesh_[cell_]) * parts_;
    const int first = std::clamp(int(place) - 1, 0, parts_ - 3);
    const double t = place - first, *p = &v[cell_ * parts_ + first];
    const double third = p[3] - 3 * p[2] + 3 * p[1] - p[0], second = p[2] - 2 * p[1] + p[0];
    return p[0] + t * (p[1] - p[0] + (t - 1) * 0.5 * (second + (t - 2) * (1.0 / 3) * third));
  }

  double end_of_branch(const Date& date, int set, double from, double to) const {
    const long name = before(date, set, from).name;
    if (before(date, set, to).name == name) return to;
    for (int halving = 0; halving < 36; ++halving) {
      const double middle = (from + to) / 2;
      (before(date, set, middle).name == name ? from : to) = middle;
    }
    return to;
  }

  // A set lives between the nearest barriers that are watched all through the period.
  void bound(const Date& period, int set) {
    Implicit& solver = solvers_[set];
    solver.low = 0, solver.high = size_ - 1;
    edges_[set] = {nullptr, nullptr};
    for (size_t b = 0; b < barriers_.size(); ++b) {
      const Barrier& barrier = barriers_[b];
      if (!has(period.live, b) || (barrier.knocks_in && set == 0)) continue;
      const int node =
          std::lower_bound(prices_.begin(), prices_.end(), barrier.level) - prices_.begin();
      if (barrier.side < 0 && node > solver.low) solver.low = node, edges_[set][0] = &barrier;
      if (barrier.side > 0 && node < solver.high) solver.high = node, edges_[set][1] = &barrier;
    }
  }

  void implicit(const Date& period, double dt, double elapsed) {
    if (period.american && (period.escrow || floor_escrow_)) {
      floor_escrow_ = period.escrow * std::exp(-period.rate * elapsed);
      for (int i = 0; i < size_; ++i) floor_[i] = contract_.payoff(prices_[i] + floor_escrow_);
    }
    for (int set = 0; set < sets_; ++set) {
      Implicit& solver = solvers_[set];
      Values& v = values_[set];
      const bool american = period.american && set == 0;
      for (int side = 0; side < 2; ++side) {
        const int i = side ? solver.high : solver.low;
        const Barrier* edge = edges_[set][side];
        v[i] = !edge             ? v[i] / (1 + period.rate * dt)
               : edge->knocks_in ? values_[0][i]
                                 : edge->rebate;
        if (american) v[i] = std::max(v[i], floor_[i]);
      }
      american ? solver.solve(v, floor_) : solver.solve(v);
    }
  }

  const Contract contract_;
  const std::vector<Barrier> barriers_;
  const Values mesh_;
  const int parts_, sets_;
  int size_;
  bool expired_ = true;
  mutable int cell_ = 0;
  double floor_escrow_ = -1;  // what `floor_` was last made for
  Values prices_, down_, up_, floor_;
  std::vector<Values> values_;
  std::vector<Implicit> solvers_;
  std::array<std::array<const Barrier*, 2>, 2> edges_;
};

}  // namespace

// Replaces each of `spots` by its value today. Each cell of `mesh` is cut into `parts`.
extern "C" void roll_back(const double* terms, const double* barrier_rows, int barriers,
                          const double* date_rows, int dates, const double* mesh, int nodes,
                          int parts, double* spots, int count) {
  const auto& contract = *reinterpret_cast<const Contract*>(terms);
  const auto* barrier = reinterpret_cast<const Barrier*>(barrier_rows);
  const auto* date = reinterpret_cast<const Date*>(date_rows);
  Grid grid(contract, {barrier, barrier + barriers}, {mesh, mesh + nodes}, parts);
  for (int d = dates - 1; d > 0; --d) {
    grid.cross(date[d]);
    grid.march(date[d]);
  }
  for (int i = 0; i < count; ++i)
    spots[i] = grid.before(date[0], contract.sets - 1, spots[i]).value;
}
