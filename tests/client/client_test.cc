#include "client/library/client.h"

#include <gtest/gtest.h>

#include <map>

#include "client/json/proto_json.h"
#include "server/service/in_process_server.h"

namespace storval {
namespace {

class ClientTest : public testing::Test {
 protected:
  // Nothing trains, so a valuation stays QUEUED and its stream stays open.
  void SetUp() override {
    ASSERT_TRUE(ReadJsonFile(STORVAL_SOURCE_DIR "/examples/battery-day.json", &request_).ok());
    v1::CreateValuationRequest create;
    create.set_valuation_id("queued");
    *create.mutable_request() = request_;
    ASSERT_TRUE(client_.CreateValuation(create).ok());
  }

  std::unique_ptr<server::InProcessServer> server_ =
      server::InProcessServer::Start({.train = false}).value();
  Client client_{server_->channel()};
  v1::ValueRequest request_;
};

TEST_F(ClientTest, AReceiverCanEndAStream) {
  const auto seen = client_.WatchValuation("queued", [](const v1::Valuation&) { return false; });
  ASSERT_TRUE(seen.ok()) << seen.status();
  EXPECT_EQ(seen->state(), v1::Valuation::QUEUED);
  EXPECT_TRUE(absl::IsFailedPrecondition(Outcome(*seen)));
}

TEST_F(ClientTest, AStopRequestCancelsACallBeforeOrWhileItRuns) {
  std::stop_source stop;
  const CallOptions call{.stop = stop.get_token()};
  const auto request_stop = [&](const v1::Valuation&) { return stop.request_stop(), true; };
  EXPECT_TRUE(absl::IsCancelled(client_.WatchValuation("queued", request_stop, call).status()));
  EXPECT_TRUE(absl::IsCancelled(client_.WatchValuation("queued", nullptr, call).status()));
}

TEST_F(ClientTest, ACallsTimeoutOverridesTheClients) {
  const Client hasty(server_->channel(), "", absl::Nanoseconds(1));
  EXPECT_TRUE(absl::IsDeadlineExceeded(hasty.WatchValuation("queued").status()));
  EXPECT_TRUE(hasty.Value(request_, {.timeout = absl::Minutes(2)}).ok());
}

// The battery charges at 10, is held in reserve for 5 while it is full, and gives at 50.
TEST(ClientWithAuctions, CommitsAtTheGateAndHandsTheStateOn) {
  v1::CreateValuationRequest create;
  ASSERT_TRUE(ParseJson(R"({"valuation_id": "day", "request": {
      "horizon": {"start": "2025-01-01T00:00:00Z", "period": "3600s", "periods": 3},
      "storages": [{"capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1}],
      "market": {"spot_limit_mw": 0, "auctions": [
        {"name": "energy", "product": "ENERGY", "prices": [10, 30, 50]},
        {"name": "up", "product": "RESERVE_UP", "sustain": "3600s", "prices": [5, 5, 5]}]}}})",
                        &create)
                  .ok());
  const auto server = server::InProcessServer::Start({}).value();
  const Client client(server->channel());
  ASSERT_TRUE(client.CreateValuation(create).ok());
  EXPECT_NEAR(client.WatchValuation("day").value().result().indifference_price(), 45, 1e-6);

  v1::DecideRequest question;
  question.set_valuation_id("day");
  std::map<std::string, double> earned;
  for (int period = 0; period <= 3; ++period) {
    question.set_period(period);
    const auto decision = client.Decide(question);
    ASSERT_TRUE(decision.ok()) << decision.status();
    EXPECT_EQ(decision->commitments_size(), period == 0 ? 6 : 0);
    for (const auto& each : decision->deliveries()) earned[each.auction()] += each.cash_flow();
    *question.mutable_state() = decision->next_state();
  }
  EXPECT_NEAR(earned["energy"], 40, 1e-6);
  EXPECT_NEAR(earned["up"], 5, 1e-6);
}

}  // namespace
}  // namespace storval
