#include "batch.hpp"

#include <istream>
#include <mutex>
#include <ostream>
#include <stdexcept>

#include "line.hpp"

namespace pascaline {
namespace {

constexpr double kNodesPerThread = 5e5;  // fewer take less time than starting a thread
constexpr double kNodesPerRow = 5e3;     // what setting up a tree costs
// A larger tree has all the threads to itself, so that memory does not grow with their number.
constexpr double kMostPrivateBytes = 16 << 20;

unsigned Members(double nodes, double most) {
  return static_cast<unsigned>(std::clamp(nodes / kNodesPerThread, 1.0, std::max(most, 1.0)));
}

template <class Read, class Value>
void ReadList(std::istream& text, std::vector<Value>& values) {
  std::size_t count = 0;
  text >> count;
  values.resize(count);
  for (Value& value : values) {
    Read read{};
    text >> read;
    value = static_cast<Value>(read);
  }
}

template <class Value>
void WriteList(std::ostream& text, const std::vector<Value>& values) {
  text << values.size() << ' ';
  for (Value value : values) text << +value << ' ';
}

}  // namespace

Batch::Batch(std::vector<std::int64_t> shape_, std::size_t rows_)
    : shape(std::move(shape_)),
      plan(shape.data(), shape.size()),
      rows(rows_),
      numbers(rows * plan.width) {}

Batch Batch::Read(std::istream& text) {
  std::vector<std::int64_t> shape;
  std::size_t rows = 0;
  ReadList<std::int64_t>(text, shape);
  text >> rows;
  Batch batch(std::move(shape), rows);
  text >> batch.exercise_by_row >> batch.exercise_by_level;
  ReadList<double>(text, batch.numbers);
  ReadList<int>(text, batch.exercise);
  return batch;
}

void Batch::Write(std::ostream& text) const {
  text.precision(17);
  WriteList(text, shape);
  text << rows << ' ' << exercise_by_row << ' ' << exercise_by_level << ' ';
  WriteList(text, numbers);
  WriteList(text, exercise);
}

Levels Batch::Exercise(std::size_t row) const {
  const std::size_t levels = exercise_by_level ? static_cast<std::size_t>(plan.steps) + 1 : 1;
  return {exercise.data() + (exercise_by_row ? row * levels : 0), exercise_by_level};
}

const std::vector<const Kernels*>& UsableKernels() {
  static const std::vector<const Kernels*> kUsable = [] {
    std::vector<const Kernels*> usable;
#if defined(PASCALINE_X86)
    if (__builtin_cpu_supports("avx512f")) usable.push_back(&kAvx512);
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) usable.push_back(&kAvx2);
#endif
    usable.push_back(&kPortable);
    return usable;
  }();
  return kUsable;
}

double Nodes(const Batch& batch, std::size_t row) {
  Plan plan = batch.plan;
  plan.Load(batch.Numbers(row));
  return plan.finite ? Tree(plan).Nodes() : 0;
}

std::map<std::size_t, double> Solve(const Batch& batch, const Job& job, double* roots) {
  if (batch.plan.dimensions > kMaxDimensions) throw std::length_error("too many dimensions");
  std::map<std::size_t, double> too_large;
  std::mutex mutex;
  const double threads = batch.plan.CallsFormula() ? 1 : job.threads;
  const auto rows = static_cast<double>(batch.rows);
  const std::size_t box_count = batch.plan.BoxCount();

  // Returns false, with nothing done, for a tree that should wait until it can be shared.
  auto solve = [&](Plan& plan, Line& line, std::size_t row, Team& team, bool shared) {
    plan.Load(batch.Numbers(row));
    double* out = roots + row * box_count;
    std::fill_n(out, box_count, plan.finite ? 0.0 : NAN);
    if (!plan.finite) return true;
    const Formula formula = [&job, row](bool terminal, const double* at, std::size_t n,
                                        double* to) { job.formula(row, terminal, at, n, to); };
    if (line.Take(plan) && line.Bytes() <= std::min(job.memory, kMostPrivateBytes)) {
      line.Solve(batch.Exercise(row), formula, *job.kernels, team, out);
      return true;
    }
    const Tree tree(plan);
    auto too_much = [&] {
      std::fill_n(out, box_count, NAN);
      const std::lock_guard lock(mutex);
      too_large[row] = tree.Bytes();
      return true;
    };
    if (!(tree.Bytes() <= std::min(job.memory, static_cast<double>(PTRDIFF_MAX / 2)))) {
      return too_much();
    }
    const unsigned members =
        plan.dimensions > 1 ? Members(tree.Nodes(), std::min(threads, tree.layout.widest / 2e3))
                            : 1;
    if (!shared && members > 1 && (tree.Bytes() > kMostPrivateBytes || rows < threads))
      return false;
    try {
      tree.Solve(batch.Exercise(row), formula, *job.kernels, team, shared ? members : 1, out);
    } catch (const std::bad_alloc&) {
      return too_much();
    }
    return true;
  };

  unsigned members = 1;
  if (batch.rows > 1 && threads > 1) {
    members = Members((Nodes(batch, 0) + kNodesPerRow) * rows, std::min(threads, rows));
  }
  const std::size_t chunk = std::clamp<std::size_t>(batch.rows / (64 * members), 1, 64);
  std::atomic<std::size_t> next{0};
  std::vector<std::size_t> waiting;
  Team team(job.poll);
  team.Run(members, [&](unsigned) {
    Plan plan = batch.plan;
    Line line;
    for (std::size_t first; (first = next.fetch_add(chunk)) < batch.rows; team.Check()) {
      for (std::size_t row = first; row < std::min(first + chunk, batch.rows); ++row) {
        if (solve(plan, line, row, team, false)) continue;
        const std::lock_guard lock(mutex);
        waiting.push_back(row);
      }
    }
  });
  for (std::size_t row : waiting) {
    Plan plan = batch.plan;
    Line line;
    Team own(job.poll);  // a team that has failed cannot run again
    solve(plan, line, row, own, true);
  }
  return too_large;
}

}  // namespace pascaline
