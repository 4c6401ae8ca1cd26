// A function recorded once by CppAD, and its derivatives anywhere.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <atomic>
#include <cstddef>
#include <functional>
#include <future>
#include <memory>
#include <vector>

#include "gmacs/ad/fused_vector.hpp"

namespace gmacs::ad {

using Column = Eigen::VectorXd;
using Columns = Eigen::MatrixXd;

// How long work is spread over threads, and stopped: `poll` throws to stop it.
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
    CppAD::Independent(x, 0, false);
    try {
      first.tape.Dependent(x, function(x));
    } catch (...) {
      Scalar::abort_recording();
      throw;
    }
  }

  Eigen::Index inputs() const { return static_cast<Eigen::Index>(players_[0]->tape.Domain()); }
  Eigen::Index outputs() const { return static_cast<Eigen::Index>(players_[0]->tape.Range()); }
  std::size_t variables() const { return players_[0]->tape.size_var(); }
  std::size_t vector_steps() const { return players_[0]->workspace.steps->steps.size(); }

  const Column& values(const Column& x) { return players_[0]->move_to(x); }

  // Of the first output, as are the Hessian and its derivative.
  Column gradient(const Column& x) {
    players_[0]->move_to(x);
    return players_[0]->reverse(0, 0);
  }

  // The Hessian's columns for some inputs.
  Columns hessian(const Column& x, const Indices& wanted, const Execution& execution) {
    for (const int i : wanted) require(i >= 0 && i < inputs(), "no such input");
    return in_parallel(x, inputs(), wanted.size(), execution, [&](Player& player, Eigen::Index k) {
      player.forward(1, Column::Unit(inputs(), wanted[k]));
      return player.reverse(1, 0);
    });
  }

  // A column for each output.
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

  // The gradient of that sum.
  Column curvature_gradient(const Column& x, const Columns& directions,
                            const Execution& execution) {
    const auto along = [&](Player& player, Eigen::Index k) {
      player.bend(directions.col(k));
      return player.reverse(2, 0);
    };
    return in_parallel(x, inputs(), directions.cols(), execution, along).rowwise().sum();
  }

 private:
  // One thread's copy of the tape.
  struct Player {
    CppAD::ADFun<double> tape;
    Workspace workspace;
    Column at;
    Column values;

    Column forward(std::size_t order, const Column& x) {
      require(static_cast<std::size_t>(x.size()) == tape.Domain(), "wrong number of parameters");
      const InWorkspace in(workspace);
      const Data y = tape.Forward(order, Data(x.begin(), x.end()));
      return Eigen::Map<const Column>(y.data(), static_cast<Eigen::Index>(y.size()));
    }

    const Column& move_to(const Column& x) {
      if (at.size() != x.size() || at.size() == 0 || at != x) values = forward(0, x), at = x;
      return values;
    }

    Column bend(const Column& direction) {
      forward(1, direction);
      return forward(2, Column::Zero(direction.size()));
    }

    // The gradient of one output's Taylor coefficient.
    Column reverse(std::size_t order, Eigen::Index output) {
      const InWorkspace in(workspace);
      Data weights(tape.Range(), 0.0);
      weights.at(output) = 1;
      const Data partials = tape.Reverse(order + 1, weights);
      Column gradient(at.size());
      for (Eigen::Index i = 0; i < gradient.size(); ++i)
        gradient[i] = partials[i * (order + 1) + order];
      return gradient;
    }
  };

  // Each column is computed alone, so the result does not depend on the number of threads.
  template <class Job>
  Columns in_parallel(const Column& x, Eigen::Index rows, Eigen::Index count,
                      const Execution& execution, Job job) {
    constexpr Eigen::Index worth_a_thread = 8;
    const auto threads =
        std::clamp<Eigen::Index>(count / worth_a_thread, 1, std::max(execution.threads, 1));
    players_[0]->move_to(x);
    while (static_cast<Eigen::Index>(players_.size()) < threads) {
      Player& copy = *players_.emplace_back(std::make_unique<Player>());
      copy.tape = players_[0]->tape;
      copy.workspace = players_[0]->workspace;
    }
    Columns results(rows, count);
    std::atomic<Eigen::Index> next{0};
    const auto work = [&](Eigen::Index thread) {
      try {
        players_[thread]->move_to(x);
        for (Eigen::Index k = next++; k < count; k = next++) {
          results.col(k) = job(*players_[thread], k);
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
    return results;
  }

  std::vector<std::unique_ptr<Player>> players_;
};

}  // namespace gmacs::ad
