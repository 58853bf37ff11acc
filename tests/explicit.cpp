// Explicit finite differences on a grid of several assets. `grids.py` calls it.

#include <algorithm>
#include <vector>

// Takes `steps` steps of each of `sets` arrays of `size` values. A step is a sum over a stencil.
// `kind` says for each set's node whether it takes that (0), keeps its value (1), or copies the
// first set's (2). The first set's values never fall below `floor`. Only nodes in [first, last)
// change.
extern "C" void march(double* values, const double* kind, const double* floor, int sets, int size,
                      int first, int last, const double* offsets, const double* weights, int terms,
                      int steps) {
  constexpr int kBlock = 512;
  std::vector<double> spare(values, values + long(sets) * size);
  double *from = values, *to = spare.data();
  for (int step = 0; step < steps; ++step, std::swap(from, to)) {
    for (long base = 0; base < long(sets) * size; base += size) {
      for (int start = first; start < last; start += kBlock) {
        const int count = std::min(kBlock, last - start);
        const double* old = from + base + start;
        double sum[kBlock];
        for (int i = 0; i < count; ++i) sum[i] = weights[0] * old[i];
        // After the centre, the stencil's terms come in opposite pairs.
        for (int term = 1; term < terms; term += 2) {
          const double *ahead = old + int(offsets[term]), *behind = old + int(offsets[term + 1]);
          const double a = weights[term], b = weights[term + 1];
          for (int i = 0; i < count; ++i) sum[i] += a * ahead[i] + b * behind[i];
        }
        const double *rule = kind + base + start, *other = (base ? to : floor) + start;
        double* __restrict out = to + base + start;
        for (int i = 0; i < count; ++i) {
          const double kept = old[i], stepped = sum[i], rival = other[i];
          const double value = rule[i] == 0 ? stepped : kept;
          out[i] = base ? (rule[i] == 2 ? rival : value) : std::max(value, rival);
        }
      }
    }
  }
  if (from != values) std::copy(spare.begin(), spare.end(), values);
}
