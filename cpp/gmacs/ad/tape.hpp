// A function recorded once by CppAD, and its derivatives anywhere.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <atomic>
#include <cstddef>
#include <functional>
#include <future>
#include <memory>
#include <utility>
#include <vector>

#include "gmacs/ad/fused_vector.hpp"
#include "gmacs/ad/player.hpp"

namespace gmacs::ad {

// How a long computation runs: on up to `threads` threads, calling `poll` between jobs. To
// interrupt it, `poll` throws.
struct Execution {
  int threads = 1;
  std::function<void()> poll = [] {};
};

// Call once, before any other thread uses a tape.
inline void prepare() {
  prepare_cppad();
  StepsAtomic::instance();
  SpecialAtomic::instance();
}

class Tape {
 public:
  using Function = std::function<std::vector<Scalar>(const std::vector<Scalar>&)>;

  Tape(const Function& function, const Column& at) {
    require(at.size() > 0, "nothing to differentiate");
    Player& first = *players_.emplace_back(std::make_unique<Player>());
    const InWorkspace in(first.workspace);
    const StepRecorder recorder(first.workspace);
    std::vector<Scalar> x(at.begin(), at.end());
    // Comparisons are not recorded: no branch may depend on an input, so none needs checking.
    CppAD::Independent(x, 0, false);
    try {
      first.tape.Dependent(x, function(x));
    } catch (...) {
      Scalar::abort_recording();
      throw;
    }
    // Optimising the tape pays for an objective, which is replayed thousands of times, but not for
    // the derived quantities, which have many outputs and are replayed seldom.
    if (outputs() == 1) first.tape.optimize("no_conditional_skip no_compare_op");
  }

  Eigen::Index inputs() const { return static_cast<Eigen::Index>(players_[0]->tape.Domain()); }
  Eigen::Index outputs() const { return static_cast<Eigen::Index>(players_[0]->tape.Range()); }
  std::size_t variables() const { return players_[0]->tape.size_var(); }
  std::size_t vector_steps() const { return players_[0]->workspace.steps->steps.size(); }

  const Column& values(const Column& x) { return players_[0]->move_to(x); }

  // The gradient of the first output. The Hessians and curvature_gradient are of that output too.
  Column gradient(const Column& x) {
    players_[0]->move_to(x);
    return players_[0]->reverse(0, 0);
  }

  // The Hessian's columns for some inputs.
  Columns hessian(const Column& x, const Indices& wanted, const Execution& execution) {
    for (const int i : wanted) require(i >= 0 && i < inputs(), "no such input");
    return in_parallel(x, inputs(), wanted.size(), execution, [&](Player& player, Eigen::Index k) {
      return player.hessian_times(Column::Unit(inputs(), wanted[k]));
    });
  }

  Column hessian_times(const Column& x, const Column& direction) {
    players_[0]->move_to(x);
    return players_[0]->hessian_times(direction);
  }

  // The Hessian among some inputs. Only its upper triangle is computed, so it is quickest if they
  // come in increasing order of `dependent_steps`.
  Columns hessian_block(const Column& x, const Indices& among, const Execution& execution) {
    for (const int i : among) require(i >= 0 && i < inputs(), "no such input");
    const auto size = static_cast<Eigen::Index>(among.size());
    Columns block(size, size);
    const Eigen::Index all = batches(size, batch_size);
    for_each(x, all, 1, execution, [&](Player& player, Eigen::Index k) {
      const auto [first, end] = batch(k, all, size);
      const Indices rows(among.begin(), among.begin() + end);
      const Focused focused(player, rows);
      for (Eigen::Index j = first; j < end; ++j)
        block.col(j).head(end) = player.hessian_times(Column::Unit(inputs(), among[j]))(rows);
    });
    return block.selfadjointView<Eigen::Upper>();
  }

  // How many vector steps depend on an input.
  std::size_t dependent_steps(const Column& x, int input) {
    players_[0]->move_to(x);
    const Focused focused(*players_[0], {input});
    return players_[0]->workspace.focus.steps.size();
  }

  // The states that depend on any of the inputs.
  std::vector<State> dependent_states(const Column& x, const Indices& inputs) {
    players_[0]->move_to(x);
    const Focused focused(*players_[0], inputs);
    const Workspace& workspace = players_[0]->workspace;
    std::vector<State> found;
    for (const State& state : workspace.steps->states) {
      if (workspace.focus.dependent[state.slot.id] != 0) found.push_back(state);
    }
    return found;
  }

  Column state_at(const Column& x, const State& state) {
    players_[0]->move_to(x);
    const Pack* packs = players_[0]->workspace.sweeps.taylor[0].at(state.slot);
    return Eigen::Map<const Column>(packs->data(), state.slot.size);
  }

  // Runs jobs 0 to count - 1, each with sweeps that are focused on the inputs and cut at the
  // states.
  void with_cuts(const Column& x, const Indices& inputs, const std::vector<State>& states,
                 Eigen::Index count, const Execution& execution,
                 const std::function<void(Eigen::Index, Focused&)>& job) {
    const Eigen::Index all = batches(count, cut_batch_size);
    for_each(x, all, 1, execution, [&](Player& player, Eigen::Index k) {
      Focused focused(player, inputs);
      focused.cut(states);
      for (auto [j, end] = batch(k, all, count); j < end; ++j) job(j, focused);
    });
  }

  // The gradient of each output, as a column.
  Columns gradients(const Column& x, const Execution& execution) {
    return in_parallel(x, inputs(), outputs(), execution,
                       [](Player& player, Eigen::Index k) { return player.reverse(0, k); });
  }

  // For each output, half its second derivative along each direction, summed.
  Column curvature(const Column& x, const Columns& directions, const Execution& execution) {
    const auto along = [&](Player& player, Eigen::Index k) {
      return player.bend(directions.col(k));
    };
    return in_parallel(x, outputs(), directions.cols(), execution, along).rowwise().sum();
  }

  // The gradient of `curvature` for the first output. It is quickest if the early directions move
  // few inputs, as the columns of an upper triangular matrix do. Each direction has a column of
  // `adjoints` for the states that are cut.
  Column curvature_gradient(const Column& x, const Columns& directions,
                            const std::vector<State>& states, const Columns& adjoints,
                            const Execution& execution) {
    const int size = states.empty() ? batch_size : cut_batch_size;
    Columns parts(inputs(), batches(directions.cols(), size));
    for_each(x, parts.cols(), 1, execution, [&](Player& player, Eigen::Index k) {
      const auto [first, end] = batch(k, parts.cols(), directions.cols());
      const auto own = directions.middleCols(first, end - first);
      Indices moving;
      for (int i = 0; i < own.rows(); ++i) {
        if ((own.row(i).array() != 0).any()) moving.push_back(i);
      }
      Focused focused(player, moving);
      focused.cut(states);
      parts.col(k) = focused.curvature_gradient(own, adjoints.middleCols(first, end - first));
    });
    return parts.rowwise().sum();
  }

 private:
  // Directions are swept in batches that share a focus. Each batch costs a probe and, for third
  // derivatives, a whole sweep, which favours large batches; small ones have a smaller focus and
  // divide better among threads. 13 is a compromise, not a derived value. It must not depend on the
  // number of threads, because the batches set the order of a sum, and so its last digits.
  static constexpr int batch_size = 13;
  static constexpr int cut_batch_size = 24;  // with cuts, a small batch has no smaller focus
  // The fewest single sweeps that repay starting a thread and copying the tape: a rule of thumb.
  static constexpr int sweeps_per_thread = 8;

  // How many batches: count / size, rounded up.
  static Eigen::Index batches(Eigen::Index count, int size) { return (count + size - 1) / size; }

  // The first column of batch k of `all`, and one past its last. Batch 0 has the last columns: they
  // have the largest focus and take longest, so starting them first lets the threads finish
  // together.
  static std::pair<Eigen::Index, Eigen::Index> batch(Eigen::Index k, Eigen::Index all,
                                                     Eigen::Index count) {
    return {(all - k - 1) * count / all, (all - k) * count / all};
  }

  template <class Job>
  Columns in_parallel(const Column& x, Eigen::Index rows, Eigen::Index count,
                      const Execution& execution, Job job) {
    Columns results(rows, count);
    for_each(x, count, sweeps_per_thread, execution,
             [&](Player& player, Eigen::Index k) { results.col(k) = job(player, k); });
    return results;
  }

  // Runs jobs 0 to count - 1 at x, on one thread for every `worth_a_thread` jobs at most. Each
  // thread has its own player and no job uses another's result, so the number of threads changes no
  // digit.
  void for_each(const Column& x, Eigen::Index count, Eigen::Index worth_a_thread,
                const Execution& execution, const std::function<void(Player&, Eigen::Index)>& job) {
    const auto threads =
        std::clamp<Eigen::Index>(count / worth_a_thread, 1, std::max(execution.threads, 1));
    players_[0]->move_to(x);
    while (static_cast<Eigen::Index>(players_.size()) < threads) {
      Player& copy = *players_.emplace_back(std::make_unique<Player>());
      copy.tape = players_[0]->tape;
      copy.workspace = players_[0]->workspace;
    }
    std::atomic<Eigen::Index> next{0};
    const auto work = [&](Eigen::Index thread) {
      try {
        players_[thread]->move_to(x);
        for (Eigen::Index k = next++; k < count; k = next++) {
          job(*players_[thread], k);
          if (thread == 0) execution.poll();
        }
      } catch (...) {
        next = count;
        throw;
      }
    };
    std::vector<std::future<void>> helpers;
    for (Eigen::Index t = 1; t < threads; ++t)
      helpers.push_back(std::async(std::launch::async, work, t));
    work(0);
    for (auto& helper : helpers) helper.get();
  }

  std::vector<std::unique_ptr<Player>> players_;
};

}  // namespace gmacs::ad
