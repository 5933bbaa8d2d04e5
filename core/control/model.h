#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/control/problem.h"

namespace storval {

// Problem (1) as a user states it. Mirrors the API's ControlProblem, which defines the fields.
struct ControlModel {
  using Parameters = std::map<std::string, double>;
  struct State {
    std::string name;
    double initial = 0;
    Interval bounds;
  };
  struct Control {
    std::string name;
    Interval bounds = {.lower = 0};
  };
  struct Term {
    std::string variable;
    double coefficient = 1;
    std::string parameter;
  };
  using Terms = std::vector<Term>;
  struct Constraint {
    Terms terms;
    Interval range;
    std::string name;
  };
  using Cost = std::vector<Terms>;  // Its pieces.
  struct Edge {
    int parent = 0;
    int node = 0;
    Parameters parameters;
  };
  struct Noise {
    Parameters parameters;
    std::optional<double> probability;
  };
  struct Stage {
    std::vector<Control> before;
    std::vector<Control> after;
    std::map<std::string, Terms> dynamics;
    std::vector<Constraint> constraints;
    std::vector<Cost> costs;
    std::vector<Parameters> nodes;
    std::vector<std::vector<double>> transitions;
    std::vector<Edge> edges;
    std::vector<Noise> noise;

    int node_count() const { return nodes.empty() ? 1 : nodes.size(); }
    int noise_count() const { return noise.empty() ? 1 : noise.size(); }
  };

  std::vector<State> states;
  std::vector<Stage> stages;
  std::vector<Cost> terminal_costs;

  // Stages count from 0 here.
  int ParentCount(int stage) const { return stage == 0 ? 1 : stages[stage - 1].node_count(); }
};

// Errors start with the field's path in the API's message.
absl::Status Validate(const ControlModel& model);

// Roughly the bytes that training a valid model takes.
double EstimateMemoryBytes(const ControlModel& model);

// A valid model as steps, and where its stages lie among them.
struct TranslatedModel {
  struct Stage {
    int before_step = -1;  // -1 without `before` controls. They follow the states in the next step.
    int after_step = 0;    // Its first controls are the `after` ones.
    // For each parent and node, the outcome with the first noise; the other noises follow it.
    // -1 for a move that cannot happen and has no parameters.
    std::vector<int> first_outcomes;
  };
  ControlProblem problem;
  std::vector<Stage> stages;
};

// `path` is the model's own, for the constraints' names.
TranslatedModel Translate(const ControlModel& model, const std::string& path);

// A stage's transitions, with the default filled in. Errors start with "transitions".
absl::StatusOr<Transitions> StageTransitions(const ControlModel& model, int stage);

}  // namespace storval
