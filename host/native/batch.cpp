#include "batch.hpp"

#include <cstring>
#include <istream>
#include <mutex>
#include <ostream>
#include <stdexcept>

namespace pascaline {
namespace {

constexpr double kNodesPerThread = 5e5;  // fewer take less time than starting a thread
constexpr double kNodesPerRow = 5e3;     // what setting up a tree costs
// A larger tree has all the threads to itself, so that memory does not grow with their number.
constexpr double kMostPrivateBytes = 16 << 20;

unsigned Members(double nodes, double most) {
  return static_cast<unsigned>(std::clamp(nodes / kNodesPerThread, 1.0, std::max(most, 1.0)));
}

// Numbers travel as their bits, since a stream does not read NaN or infinity back.
template <class Value>
void ReadList(std::istream& text, std::vector<Value>& values) {
  std::uint64_t word = 0;
  text >> word;
  values.resize(static_cast<std::size_t>(word));
  for (Value& value : values) {
    text >> word;
    std::memcpy(&value, &word, sizeof word);
  }
}

template <class Value>
void WriteList(std::ostream& text, const std::vector<Value>& values) {
  text << values.size() << ' ';
  for (const Value& value : values) {
    std::uint64_t word = 0;
    std::memcpy(&word, &value, sizeof word);
    text << word << ' ';
  }
}

}  // namespace

Batch ReadBatch(std::istream& text) {
  Batch batch;
  ReadList(text, batch.shape);
  ReadList(text, batch.numbers);
  return batch;
}

void WriteBatch(const Batch& batch, std::ostream& text) {
  WriteList(text, batch.shape);
  WriteList(text, batch.numbers);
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
  Plan plan(batch);
  plan.Load(row);
  if (!plan.finite) return 0;
  Tree tree;
  tree.Load(plan);
  return tree.Nodes();
}

std::map<std::size_t, double> Solve(const Batch& batch, const Job& job, double* roots) {
  const Plan whole(batch);
  if (whole.dimensions > kMaxDimensions) throw std::length_error("too many dimensions");
  std::map<std::size_t, double> too_large;
  std::mutex mutex;
  const double threads = whole.CallsFormula() ? 1 : job.threads;
  const auto rows = static_cast<double>(whole.rows);
  const std::size_t box_count = whole.RootCount();

  // Returns false, with nothing done, for a tree that should wait until it can be shared.
  auto solve = [&](Plan& plan, Tree& tree, std::size_t row, Team& team, bool shared) {
    plan.Load(row);
    double* out = roots + row * box_count;
    std::fill_n(out, box_count, plan.finite ? 0.0 : NAN);
    if (!plan.finite) return true;
    const Formula formula = [&job, row](std::size_t action, const double* at, std::size_t n,
                                        double* to) { job.formula(row, action, at, n, to); };
    tree.Load(plan);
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
      tree.Solve(formula, *job.kernels, team, shared ? members : 1, out);
    } catch (const std::bad_alloc&) {
      return too_much();
    }
    return true;
  };

  unsigned members = 1;
  if (whole.rows > 1 && threads > 1) {
    members = Members((Nodes(batch, 0) + kNodesPerRow) * rows, std::min(threads, rows));
  }
  const std::size_t chunk = std::clamp<std::size_t>(whole.rows / (64 * members), 1, 64);
  std::atomic<std::size_t> next{0};
  std::vector<std::size_t> waiting;
  Team team(job.poll);
  team.Run(members, [&](unsigned) {
    Plan plan(batch);
    Tree tree;
    for (std::size_t first; (first = next.fetch_add(chunk)) < whole.rows; team.Check()) {
      for (std::size_t row = first; row < std::min(first + chunk, whole.rows); ++row) {
        if (solve(plan, tree, row, team, false)) continue;
        const std::lock_guard lock(mutex);
        waiting.push_back(row);
      }
    }
  });
  for (std::size_t row : waiting) {
    Plan plan(batch);
    Tree tree;
    Team own(job.poll);  // a team that has failed cannot run again
    solve(plan, tree, row, own, true);
  }
  return too_large;
}

}  // namespace pascaline
