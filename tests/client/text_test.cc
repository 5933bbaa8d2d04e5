#include "client/cli/text.h"

#include <gtest/gtest.h>

namespace storval::cli {
namespace {

TEST(Table, CsvKeepsTextAsTextAndNumbersExact) {
  Table table({"name", "value"});
  table.Add({"=1+1", -0.1});
  table.Add({" @SUM(A1)", MoneyCell(1234567.891)});
  table.Add({"-a,\"b\"\n", -0.0});
  EXPECT_EQ(table.Csv(), "name,value\n'=1+1,-0.1\n' @SUM(A1),1234567.891\n\"'-a,\"\"b\"\"\n\",0\n");
}

TEST(Table, AlignsByCharactersAndNotBytes) {
  Table table({"name", "n"});
  table.Add({"Süd", 1});
  table.Add({"Nord", 100});
  EXPECT_EQ(table.Text(), "name    n\nSüd     1\nNord  100\n");
}

TEST(Money, ShowsSmallAmountsAndNoNegativeZero) {
  EXPECT_EQ(Money(-1234567.891), "-1,234,567.89");
  EXPECT_EQ(Money(999.999), "1,000.00");
  EXPECT_EQ(Money(0.00123456), "0.001235");
  EXPECT_EQ(Money(-1e-14), "0.00");
  EXPECT_EQ(Number(100), "100");
}

}  // namespace
}  // namespace storval::cli
