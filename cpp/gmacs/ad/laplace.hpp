// Laplace's approximation to the integral of exp(-f) over the n random inputs u of a tape f:
//
//   -log integral = f(mode) + log det(H) / 2 - n log(2 pi) / 2,
//
// where the mode minimises f over u, and H is the Hessian of f in u there.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "gmacs/ad/cholesky.hpp"
#include "gmacs/ad/tape.hpp"

namespace gmacs::ad {

// The minimum over the random inputs, for given fixed ones.
struct Mode {
  Column x;
  double value;                            // of the negative log marginal likelihood
  std::shared_ptr<const Cholesky> factor;  // of the random inputs' Hessian
};

class Laplace {
 public:
  Laplace(Tape& tape, Indices random, Indices years, Indices sets)
      : tape_(tape), hessian_(tape, std::move(random), std::move(years), std::move(sets)) {}

  bool by_years() const { return hessian_.by_years(); }
  // The most variables that are coupled at a time, and so the sweeps that a gradient takes.
  int width() const { return hessian_.width(); }

  // The mode for the fixed inputs of `wanted`, or null if none is found. The search starts from an
  // earlier mode; the random inputs of `wanted` are its start only if there is none, or that fails.
  std::shared_ptr<const Mode> solve(const Column& wanted, const Execution& execution) {
    require(wanted.size() == tape_.inputs(), "wrong number of parameters");
    if (last_ && with_random_of(wanted, last_->x) == last_->x) return last_;
    if (!last_ && !std::isfinite(joint(wanted))) return nullptr;
    hessian_.prepare(wanted, execution);
    std::shared_ptr<const Mode> found;
    if (const Mode* near = nearest(wanted)) {
      found = search(with_random_of(wanted, near->x), near->factor, execution);
    }
    if (!found) found = search(wanted, nullptr, execution);
    if (found) last_ = found;
    if (found && (!best_ || found->value <= best_->value)) best_ = found;
    return found;
  }

  // R times `noise`, where R R' is the inverse of H. R has a column for each random input and a row
  // for every input, with zeros for the fixed ones.
  Columns root_times(const Mode& mode, const Columns& noise) const {
    return among_all(mode.factor->root_times(noise));
  }

  Columns transposed_root_times(const Mode& mode, const Columns& b) const {
    require(b.rows() == tape_.inputs(), "wrong number of parameters");
    return mode.factor->transposed_root_times(rows_of(b, random()));
  }

  // Columns d whose d d' sum to the inverse of H on its diagonal, and wherever f couples two
  // effects directly. So for the Hessian A of any of f's terms, the sum of d' A d is the trace of
  // H^-1 A.
  Columns directions(const Mode& mode) const {
    return among_all(mode.factor->directions().effects);
  }

  // The partial derivatives of log det(H) / 2 in every input, fixed and random, with the mode held
  // still. Each is half the trace of H^-1 times the derivative of H.
  Column determinant_gradient(const Mode& mode, const Execution& execution) {
    const Directions along = mode.factor->directions();
    return tape_.curvature_gradient(mode.x, among_all(along.effects), hessian_.states(),
                                    along.adjoints, execution);
  }

  // The gradient of the negative log marginal likelihood. The mode moves with the fixed inputs by
  // -H^-1 times the cross derivatives of f (the implicit function theorem), which gives the second
  // term.
  Column gradient(const Mode& mode, const Execution& execution) {
    const Column direct = tape_.gradient(mode.x) + determinant_gradient(mode, execution);
    const Column response = root_times(mode, transposed_root_times(mode, direct));
    return direct - tape_.hessian_times(mode.x, response);
  }

 private:
  // The search is judged by the Newton decrement g' H^-1 g, for gradient g: twice the fall in f
  // that a Newton step predicts. Its root is the distance to the mode in standard errors.
  static constexpr double accepted_decrement = 1e-14;  // the mode is within 1e-7 standard errors
  static constexpr double saddle_decrement = 1e-8;  // too little slope to lead away from a saddle
  // An error in the mode changes f at second order, but log det(H) at first order. So `descend`
  // aims well below what is accepted, and lower still while each step cuts the decrement 100-fold.
  static constexpr double aimed_decrement = 1e-19;
  static constexpr double lowest_decrement = 1e-24;
  static constexpr int quick_fall = 100;

  // Limits that end a search which is getting nowhere. They are generous, not derived.
  static constexpr int most_hessians = 60;
  static constexpr int most_steps = 60;  // between two Hessians
  static constexpr int most_halvings = 30;
  static constexpr int most_saddle_halvings = 20;
  static constexpr int inverse_iterations = 50;

  // The most that one step may move a random input: a factor of 20 for a log deviation.
  static constexpr int longest_step = 3;
  // A step must gain this share of what its slope predicts: Armijo's rule, at its usual value.
  static constexpr double sufficient_decrease = 1e-4;
  // A ridge starts at 1/4096 of its scale and grows fourfold, so the seventh is the scale itself.
  // Both are rules of thumb.
  static constexpr int first_ridge_divisor = 4096;
  static constexpr int ridge_growth = 4;

  // The rounding error allowed in f is several hundred times that of one double. It is taken of
  // |f| + 1000, because f may be a small sum of large terms.
  static constexpr double relative_rounding = 1e-13;
  static constexpr int typical_terms = 1000;

  double joint(const Column& x) { return tape_.values(x)[0]; }

  const Indices& random() const { return hessian_.effects(); }
  Column random_slopes(const Column& x) { return rows_of(tape_.gradient(x), random()); }

  Columns among_all(const Columns& of_random) const {
    Columns all = Columns::Zero(tape_.inputs(), of_random.cols());
    put(of_random, random(), all);
    return all;
  }

  Column with_random_of(Column x, const Column& other) const {
    for (const int i : random()) x[i] = other[i];
    return x;
  }

  // Of the last mode and the best so far, the one whose random inputs give the lower f at the
  // wanted fixed inputs. Null if neither gives a finite f.
  const Mode* nearest(const Column& wanted) {
    const Mode* chosen = nullptr;
    double lowest = std::numeric_limits<double>::infinity();
    for (const Mode* mode : {last_ == best_ ? nullptr : last_.get(), best_.get()}) {
      if (mode == nullptr) continue;
      const double value = joint(with_random_of(wanted, mode->x));
      if (value < lowest) lowest = value, chosen = mode;
    }
    return chosen;
  }

  // Alternates cheap steps with exact Hessians, until one is positive definite and shows that x is
  // the mode. `factor` is of an earlier Hessian, if there is one.
  std::shared_ptr<const Mode> search(Column x, std::shared_ptr<const Cholesky> factor,
                                     const Execution& execution) {
    const auto count = static_cast<Eigen::Index>(random().size());
    for (int iteration = 0; iteration < most_hessians; ++iteration) {
      if (factor) descend(x, *factor, execution);
      if (!std::isfinite(joint(x))) return nullptr;
      const BandedHessian hessian = hessian_.at(x, execution);
      if (!hessian.finite()) return nullptr;
      const Column slope = random_slopes(x);
      factor = std::make_shared<const Cholesky>(hessian, Column::Zero(count));
      const bool convex = factor->positive();
      if (!convex) factor = with_ridge(hessian);
      if (!factor->positive()) return nullptr;
      const double decrement = slope.dot(factor->solve(slope).col(0));
      if (convex && decrement < accepted_decrement) {
        const double value = joint(x) + factor->half_log_determinant() -
                             static_cast<double>(count) * log_root_two_pi;
        return std::make_shared<const Mode>(Mode{x, value, factor});
      }
      if (!convex && decrement < saddle_decrement && !leave_saddle(x, ridge(hessian), *factor))
        return nullptr;
    }
    return nullptr;
  }

  // The scale of what is added to each diagonal element of a Hessian that is not positive definite.
  static Column ridge(const BandedHessian& hessian) {
    return hessian.diagonal().cwiseAbs().array() + 1;
  }

  // Grows a ridge until the Hessian is positive definite, and then doubles it: a matrix that is
  // barely positive definite is nearly singular, and would give a huge Newton step.
  static std::shared_ptr<const Cholesky> with_ridge(const BandedHessian& hessian) {
    Column added = ridge(hessian) / first_ridge_divisor;
    while (added.allFinite() && !Cholesky(hessian, added).positive()) added *= ridge_growth;
    return std::make_shared<const Cholesky>(hessian, 2 * added);
  }

  // Moves x off a saddle, where the gradient is no guide, and says whether f fell. Inverse
  // iteration finds the direction of most negative curvature. It starts from sin(1), sin(2), ...,
  // which is repeatable and has no pattern. Ever shorter steps are then tried, on alternate sides.
  bool leave_saddle(Column& x, const Column& scale, const Cholesky& ridged) {
    const Eigen::Index size = scale.size();
    Column step = Column::LinSpaced(size, 1, static_cast<double>(size)).array().sin();
    for (int iteration = 0; iteration < inverse_iterations; ++iteration) {
      step = ridged.solve(scale.cwiseProduct(step)).normalized();
    }
    const double value = joint(x);
    for (int halving = 0; halving < most_saddle_halvings; ++halving, step /= -2) {
      const Column trial = x + among_all(step);
      if (joint(trial) < value - rounding(value)) {
        x = trial;
        return true;
      }
    }
    return false;
  }

  static double rounding(double value) {
    return relative_rounding * (std::abs(value) + typical_terms);
  }

  // Quasi-Newton steps from an earlier Hessian's factor, corrected by the two-loop form of BFGS.
  // They need only gradients, which cost far less than Hessians.
  void descend(Column& x, const Cholesky& factor, const Execution& execution) {
    std::vector<std::pair<Column, Column>> history;  // steps and their changes of slope
    double value = joint(x);
    Column slope = random_slopes(x);
    double decrement = std::numeric_limits<double>::infinity();
    for (int iteration = 0; iteration < most_steps; ++iteration) {
      execution.poll();
      Column step = -slope;
      std::vector<double> parts(history.size());
      for (std::size_t k = history.size(); k-- > 0;) {
        parts[k] = history[k].first.dot(step) / history[k].first.dot(history[k].second);
        step -= parts[k] * history[k].second;
      }
      step = factor.solve(step);
      for (std::size_t k = 0; k < history.size(); ++k) {
        const auto& [moved, change] = history[k];
        step += (parts[k] - change.dot(step) / change.dot(moved)) * moved;
      }
      const double earlier = std::exchange(decrement, -slope.dot(step));
      const double enough = decrement < earlier / quick_fall ? lowest_decrement : aimed_decrement;
      if (!(decrement > enough) || !backtrack(x, value, step, slope)) return;
      const Column before = std::exchange(slope, random_slopes(x));
      if (step.dot(slope - before) > 0) history.emplace_back(step, slope - before);
    }
  }

  // Halves the step until f falls enough, and takes it. Says whether it found one.
  bool backtrack(Column& x, double& value, Column& step, const Column& slope) {
    step /= std::max(1.0, step.cwiseAbs().maxCoeff() / longest_step);
    for (int halving = 0; halving < most_halvings; ++halving, step /= 2) {
      const Column trial = x + among_all(step);
      if (joint(trial) <= value + sufficient_decrease * slope.dot(step) + rounding(value)) {
        x = trial, value = joint(trial);
        return true;
      }
    }
    return false;
  }

  Tape& tape_;
  EffectsHessian hessian_;
  std::shared_ptr<const Mode> best_;
  std::shared_ptr<const Mode> last_;
};

}  // namespace gmacs::ad
