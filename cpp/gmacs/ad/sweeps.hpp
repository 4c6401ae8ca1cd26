// Taylor coefficients and adjoints of vector steps, up to the third derivative.
//
// Along a direction, a vector is v0 + v1 t + v2 t^2 + ...; its adjoint, the output's derivative
// with respect to it, is another such series. Every step is linear, a sum of products, or an
// element-wise function, so the product rule and the chain rule give each order from the same few
// loops.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "gmacs/ad/cuts.hpp"
#include "gmacs/ad/focus.hpp"

namespace gmacs::ad {

// One order's coefficients for every vector. It records which vectors are zero, so that work on
// them is skipped.
struct Plane {
  std::vector<Pack> packs;
  std::vector<int> held;      // for each slot; if 0, the vector is zero and its memory is stale
  const int* only = nullptr;  // if given, says of each slot whether its adjoint is wanted

  Pack* at(const Slot& slot) { return packs.data() + slot.offset; }
  bool has(const Slot& slot) const { return held[slot.id] != 0; }
  bool wants(const Slot& slot) const { return only == nullptr ? slot.varies : only[slot.id] != 0; }

  // Marks the slot as holding something, and says whether it already did.
  bool claim(const Slot& slot) { return std::exchange(held[slot.id], 1) != 0; }

  Pack* to_add_to(const Slot& slot) {
    if (!claim(slot)) clear(at(slot), slot.packs());
    return at(slot);
  }

  void exchange(const Slot& slot, double* other) {
    double* own = to_add_to(slot)->data();
    std::swap_ranges(own, own + slot.size, other);
    held[slot.id] = std::any_of(own, own + slot.size, [](double x) { return x != 0; }) ? 1 : 0;
  }

  void reset(const VectorSteps& steps) {
    packs.resize(steps.packs, Pack::Zero());
    held.assign(steps.slots, 0);
  }
};

class Sweeps {
 public:
  static constexpr int orders = 3;  // 0 to 2: a reverse sweep of order 2 gives third derivatives
  using Kind = VectorStep::Kind;

  std::array<Plane, orders> taylor;
  std::array<Plane, orders> adjoint;  // [r] is the r-th Taylor coefficient of the gradient

  // A step's value and, for a map, its function's first derivative.
  void evaluate(const VectorSteps& all, const VectorStep& step) {
    if (step.kind == Kind::map) {
      if (static_cast<int>(slopes_[0].size()) < all.table_packs) slopes_[0].resize(all.table_packs);
      const Slot& x = all.factors[step.first].a;
      expand_all<false>(step.function, taylor[0].at(x), x.size, taylor[0].at(step.out),
                        slope(0, step));
      return;
    }
    taylor[0].held[step.out.id] = 0;
    forward_step<0>(all, step);
  }

  template <int Order>
  void forward(const VectorSteps& all) {
    if constexpr (Order == 0) {
      curved_ = false;
      for (const VectorStep& step : all.steps) evaluate(all, step);
    } else {
      if (Order > 1) find_curvature(all);
      for (const VectorStep& step : all.steps) forward_step<Order>(all, step);
    }
  }

  template <int Order>
  void reverse(const VectorSteps& all) {
    if (Order > 0) find_curvature(all);
    for (auto step = all.steps.rbegin(); step != all.steps.rend(); ++step) {
      for (int s = 0; s <= Order; ++s) {
        if (adjoint[s].has(step->out))
          pull_back(all, *step, adjoint[s].at(step->out), Order - s, adjoint[Order]);
      }
    }
  }

  // The first-order forward sweep, over the focus alone.
  void forward_within(const VectorSteps& all, const Focus& focus, Cuts& cuts) {
    for (const VectorStep* step : focus.steps) {
      forward_step<1>(all, *step);
      const int cut = cuts.changes.empty() ? none : cuts.place(step->out);
      if (cut != none) taylor[1].exchange(step->out, &cuts.changes[cut]);
    }
  }

  // The first-order reverse sweep, over the focus alone. Adjoints outside it are not computed.
  void reverse_within(const VectorSteps& all, const Focus& focus, Cuts& cuts) {
    find_curvature(all);
    Plane& into = adjoint[1];
    into.only = focus.dependent.data();
    for (auto each = focus.steps.rbegin(); each != focus.steps.rend(); ++each) {
      const VectorStep& step = **each;
      const int cut = cuts.place(step.out);
      if (cut != none) into.exchange(step.out, &cuts.adjoints[cut]);
      if (adjoint[0].has(step.out) && (taylor[1].has(step.out) || cut != none))
        pull_back(all, step, adjoint[0].at(step.out), 1, into);
      if (into.has(step.out)) pull_back(all, step, into.at(step.out), 0, into);
    }
    into.only = nullptr;
  }

  // A second-order coefficient is a linear function of earlier second-order ones, plus products of
  // first-order ones. Only the products depend on the direction. So gather_forward and
  // gather_reverse add just those, for each direction, and one whole sweep then does the linear
  // part for their sum.
  void gather_forward(const VectorSteps& all, const Focus& focus) {
    find_curvature(all);
    Plane& first = taylor[1];
    for (const VectorStep* step : focus.steps) {
      if (step->kind == Kind::pool || !first.has(step->out)) continue;
      for (int k = step->first; k < step->last; ++k) {
        const auto& [a, b] = all.factors[k];
        if (step->kind == Kind::map) {
          bend(*step, a, 0, nullptr, taylor[2], step->out);
        } else if (first.has(a) && first.has(b)) {
          multiply(*step, a, first.at(a), b, first.at(b), taylor[2]);
        }
      }
    }
  }

  void gather_reverse(const VectorSteps& all, const Focus& focus) {
    for (const VectorStep* step : focus.steps) {
      if (!taylor[1].has(step->out)) continue;
      if (adjoint[1].has(step->out)) pull_back(all, *step, adjoint[1].at(step->out), 1, adjoint[2]);
      if (step->kind == Kind::map && adjoint[0].has(step->out)) {
        const Slot& x = all.factors[step->first].a;
        bend(*step, x, 1, adjoint[0].at(step->out), adjoint[2], x);
      }
    }
  }

 private:
  Pack* slope(int k, const VectorStep& step) { return slopes_[k].data() + step.table; }

  // The second and third derivatives of each map's function. A gradient needs neither, so they are
  // computed when first asked for at a point.
  void find_curvature(const VectorSteps& all) {
    if (std::exchange(curved_, true)) return;
    slopes_[1].resize(all.table_packs), slopes_[2].resize(all.table_packs);
    for (const VectorStep& step : all.steps) {
      if (step.kind != Kind::map) continue;
      const Slot& x = all.factors[step.first].a;
      expand_all<true>(step.function, taylor[0].at(x), x.size, slope(1, step), slope(2, step));
    }
  }

  template <class Term>
  static void add_scaled(const Pack* scale, Plane& into, const Slot& slot, Term term) {
    Pack* out = into.to_add_to(slot);
    const int packs = slot.packs();
    for (int i = 0; i < packs; ++i)
      out[i] += scale == nullptr ? Pack(term(i)) : Pack(scale[i] * term(i));
  }

  // Adds `scale` (one, if null) times the Taylor coefficient of this order, 1 or 2, of g(x), where
  // g is the k-th derivative of the step's function: g' x1, or g' x2 + g'' x1^2 / 2.
  void chain(const VectorStep& step, const Slot& x, int k, int order, const Pack* scale,
             Plane& into, const Slot& slot) {
    if (taylor[order].has(x)) {
      const Pack* change = taylor[order].at(x);
      const Pack* first = slope(k, step);
      add_scaled(scale, into, slot, [&](int i) { return first[i] * change[i]; });
    }
    if (order == 2 && taylor[1].has(x)) bend(step, x, k, scale, into, slot);
  }

  // Adds only the term g'' x1^2 / 2 of `chain`.
  void bend(const VectorStep& step, const Slot& x, int k, const Pack* scale, Plane& into,
            const Slot& slot) {
    const Pack* change = taylor[1].at(x);
    const Pack* second = slope(k + 1, step);
    add_scaled(scale, into, slot, [&](int i) { return 0.5 * second[i] * change[i].square(); });
  }

  template <int Order>
  void forward_step(const VectorSteps& all, const VectorStep& step) {
    Plane& into = taylor[Order];
    if (step.kind == Kind::map) {
      chain(step, all.factors[step.first].a, 0, Order, nullptr, into, step.out);
      return;
    }
    for (int k = step.first; k < step.last; ++k) {
      if (step.kind == Kind::pool) {
        const PooledPart& part = all.parts[k];
        if (!into.has(part.from)) continue;
        pool(part.pooling.sources, part.pooling.targets, part.pooling.shares, into.at(part.from),
             into.to_add_to(step.out));
        continue;
      }
      const auto& [a, b] = all.factors[k];
      for (int i = 0; i <= Order; ++i) {
        if (Order > 0 && !(taylor[i].has(a) && taylor[Order - i].has(b))) continue;
        multiply(step, a, taylor[i].at(a), b, taylor[Order - i].at(b), into);
      }
    }
  }

  static void pool(const Indices& from, const Indices& to, const Data& shares, const Pack* x,
                   Pack* y) {
    const double* source = x->data();
    double* target = y->data();
    for (std::size_t k = 0; k < from.size(); ++k) target[to[k]] += shares[k] * source[from[k]];
  }

  // Adds one pair's product to the step's result; x and y are coefficients of `a` and `b`. In a
  // transition, `a` is the matrix, with a padded row for each size class that animals leave.
  static void multiply(const VectorStep& step, const Slot& a, const Pack* x, const Slot& b,
                       const Pack* y, Plane& into) {
    const int packs = b.packs();
    Pack* out = into.at(step.out);
    const bool held = into.claim(step.out);
    if (step.kind == Kind::dots) {
      add_number(out, held, inner(x, y, packs));
    } else if (step.kind != Kind::products) {
      for (int j = 0; j < packs; ++j) {
        // Even and odd rows have separate sums, so that the processor can work on both at once.
        std::array<Pack, 2> sum{Pack::Zero(), Pack::Zero()};
        const int rows = step.kind == Kind::transition ? packs * lanes : (j + 1) * lanes;
        const double* number = y->data();
        for (int i = 0; i < rows; i += 2) {
          sum[0] += number[i] * x[i * packs + j];
          sum[1] += number[i + 1] * x[(i + 1) * packs + j];
        }
        out[j] = held ? Pack(out[j] + sum[0] + sum[1]) : Pack(sum[0] + sum[1]);
      }
    } else if (a.size == b.size) {
      add_product(out, held, x, y, packs);
    } else {
      add_multiple(out, held, x[0][0], y, packs);
    }
  }

  // Adds to the operands' adjoints: `weight` times the order-th coefficient of the step's Jacobian.
  void pull_back(const VectorSteps& all, const VectorStep& step, const Pack* weight, int order,
                 Plane& into) {
    if (step.kind == Kind::map) {
      const Slot& x = all.factors[step.first].a;
      if (order == 0) {
        add_product(into.at(x), into.claim(x), weight, slope(0, step), x.packs());
      } else {
        chain(step, x, 1, order, weight, into, x);
      }
      return;
    }
    Plane& operands = taylor[order];
    for (int k = step.first; k < step.last; ++k) {
      if (step.kind == Kind::pool) {
        const PooledPart& part = all.parts[k];
        if (order > 0 || !into.wants(part.from)) continue;
        pool(part.pooling.targets, part.pooling.sources, part.pooling.shares, weight,
             into.to_add_to(part.from));
        continue;
      }
      const auto& [a, b] = all.factors[k];
      if ((order == 0 || operands.has(b)) && into.wants(a))
        pull_first(step, a, b, operands.at(b), weight, into);
      if ((order == 0 || operands.has(a)) && into.wants(b))
        pull_second(step, a, operands.at(a), b, weight, into);
    }
  }

  // Adds to the adjoint of `a`, given the result's adjoint `weight` and a coefficient y of `b`.
  static void pull_first(const VectorStep& step, const Slot& a, const Slot& b, const Pack* y,
                         const Pack* weight, Plane& into) {
    const int packs = b.packs();
    if (step.kind == Kind::dots) {
      add_multiple(into.at(a), into.claim(a), weight[0][0], y, packs);
    } else if (step.kind != Kind::products) {
      Pack* matrix = into.to_add_to(a);
      for (int i = 0; i < b.size; ++i) {
        const int start = step.kind == Kind::transition ? 0 : i / lanes;
        add_multiple(&matrix[i * packs + start], true, element(y, i), weight + start,
                     packs - start);
      }
    } else if (a.size == b.size) {
      add_product(into.at(a), into.claim(a), weight, y, packs);
    } else {
      add_number(into.at(a), into.claim(a), inner(weight, y, packs));
    }
  }

  // Adds to the adjoint of `b`, given the result's adjoint `weight` and a coefficient x of `a`.
  static void pull_second(const VectorStep& step, const Slot& a, const Pack* x, const Slot& b,
                          const Pack* weight, Plane& into) {
    const int packs = b.packs();
    if (step.kind == Kind::dots) {
      add_multiple(into.at(b), into.claim(b), weight[0][0], x, packs);
    } else if (step.kind != Kind::products) {
      Pack* out = into.to_add_to(b);
      for (int block = 0; block < packs; ++block) {
        Eigen::Array44d sums = Eigen::Array44d::Zero();
        for (int j = step.kind == Kind::transition ? 0 : block; j < packs; ++j) {
          for (int lane = 0; lane < lanes; ++lane)
            sums.col(lane) += x[(block * lanes + lane) * packs + j] * weight[j];
        }
        sums.transposeInPlace();
        out[block] += (sums.col(0) + sums.col(1)) + (sums.col(2) + sums.col(3));
      }
    } else if (a.size == b.size) {
      add_product(into.at(b), into.claim(b), weight, x, packs);
    } else {
      add_multiple(into.at(b), into.claim(b), x[0][0], weight, packs);
    }
  }

  std::array<std::vector<Pack>, orders> slopes_;  // [k]: derivative k + 1 of each map's function
  bool curved_ = false;  // whether slopes_[1] and [2] are those of the current values
};

}  // namespace gmacs::ad
