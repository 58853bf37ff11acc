#include "layout.hpp"

namespace pascaline {

void Layout::Load(const Plan& plan, const Walk& walk) {
  dimensions = plan.dimensions;
  margin = walk.margin;
  capacity = widest = 1;
  const Window& window = walk.widest;
  double ball = 1;  // the ellipsoid's volume, by the recurrence over two dimensions at a time
  for (std::size_t d = dimensions; d-- > 0;) {
    size[d] = window.high[d] - window.low[d] + 1;
    widest *= static_cast<double>(size[d]);
    if (dimensions > 1) ball *= window.axes[d * dimensions + d];
    if ((dimensions - d) % 2) ball *= (d == 0 ? 2 : 6.283185307179586 / static_cast<double>(d + 1));
    size[d] += 2 * walk.longest_jump + (dimensions > 1 ? 2 : 2 * kLongRun + 4 * kBlock);
    const auto every = static_cast<std::int64_t>(walk.Reach(d)) + plan.roots[d] + 2 * margin;
    whole[d] = dimensions > 1 && !walk.drops && size[d] >= every;
    if (whole[d]) size[d] = every;
    pitch[d] =
        static_cast<std::ptrdiff_t>(std::min(capacity, static_cast<double>(PTRDIFF_MAX / 2)));
    capacity *= static_cast<double>(size[d]);
  }
  if (dimensions > 1) widest = std::min(widest, ball);
}

void Layout::Place(const Window& window, Node& corner) const {
  for (std::size_t d = 0; d < dimensions; ++d) {
    corner[d] =
        whole[d] ? -margin : window.low[d] + (window.high[d] - window.low[d] + 1) / 2 - size[d] / 2;
  }
}

std::int64_t FirstSlab(const Window& window, std::size_t dimensions, unsigned member,
                       unsigned members) {
  const std::int64_t low = window.low[0], end = std::max(window.high[0] + 1, low);
  if (member == 0 || member == members) return member ? end : low;
  // A ball's slabs have a bell-shaped weight, and the logistic curve is near enough to it.
  const double deviation =
      static_cast<double>(end - low) / 2 / std::sqrt(static_cast<double>(dimensions) + 2);
  const double quantile = 0.6 * std::log(static_cast<double>(member) / (members - member));
  return std::clamp<std::int64_t>(std::llround(window.centre[0] + 0.5 + quantile * deviation), low,
                                  end);
}

}  // namespace pascaline
