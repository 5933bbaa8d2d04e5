// The only file that includes CLI11, which is slow to compile.
#include "client/cli/parser.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/cli/text.h"
#include "client/text/suggestion.h"

namespace storval::cli {
namespace {

constexpr char kAbout[] =
    "Prices batteries and pumped hydro under uncertain prices, and says how to run them.";
constexpr char kFooter[] =
    "Example:\n  storval value examples/battery-day.json\n\n"
    "`storval COMMAND --help` shows a command's options, with an example.";

// Says "--paths N", and leaves the rest to the option's help.
class BriefFormatter : public CLI::Formatter {
 public:
  BriefFormatter() { column_width(28); }

  std::string make_option_opts(const CLI::Option* option) const override {
    if (option->get_positional() || option->get_type_size() == 0) return "";
    return option->get_type_name().empty() ? "" : " " + option->get_type_name();
  }

  std::string make_option_desc(const CLI::Option* option) const override {
    const std::string& variable = option->get_envname();
    return absl::StrCat(option->get_description(),
                        option->get_required() && !option->get_positional() ? " Required." : "",
                        variable.empty() ? "" : " [$" + variable + "]");
  }
};

void AddToApp(const Option& option, CLI::App& app) {
  const auto set = [option](const CLI::results_t& words) {
    for (const std::string& word : words) {
      const absl::Status status = option.set(word);
      if (!status.ok()) throw CLI::ValidationError(option.name, absl::StrCat(status.message()));
    }
    return true;
  };
  const bool positional = !absl::StartsWith(option.name, "-");
  if (!positional && option.value_name.empty()) {
    app.add_flag_callback(
           option.name, [set] { set({""}); }, option.help)
        ->group(option.heading);
    return;
  }
  CLI::Option* added = app.add_option(option.name, CLI::callback_t(set), option.help);
  added->type_name(option.value_name)->group(option.heading)->required(option.required);
  if (option.repeated) {
    added->expected(1, CLI::detail::expected_max_vector_size)->take_all();
    added->allow_extra_args(positional || option.many_words);
  }
  if (option.comma_separated) added->delimiter(',');
  if (!option.environment_variable.empty()) added->envname(option.environment_variable);
}

// What is wrong with the first word that `app` did not understand.
std::string DescribeStrayWord(const CLI::App& app) {
  const std::string word = app.remaining().front();
  std::vector<std::string> known;
  if (absl::StartsWith(word, "-")) {
    for (const CLI::Option* option : app.get_options()) known.push_back(option->get_name());
    return absl::StrCat("unknown option ", word, DidYouMean(word.substr(0, word.find('=')), known));
  }
  if (app.get_parent()) return absl::StrCat("unexpected argument \"", word, "\"");
  for (const CLI::App* command : app.get_subcommands({})) known.push_back(command->get_name());
  return absl::StrCat("unknown command \"", word, "\"", DidYouMean(word, known));
}

int UsageError(const CLI::App& app, const CLI::ParseError& error) {
  const std::vector<CLI::App*> chosen = app.get_subcommands();
  const CLI::App& culprit = chosen.empty() || !app.remaining().empty() ? app : *chosen.front();
  const bool stray = !culprit.remaining().empty();
  PrintNote(absl::StrCat("storval: ", stray ? DescribeStrayWord(culprit) : error.what(),
                         "\nSee `storval ", chosen.empty() ? "" : chosen.front()->get_name() + " ",
                         "--help`."));
  return kExitBadInput;
}

}  // namespace

std::variant<Command*, int> ParseCommandLine(int argc, const char* const* argv,
                                             const std::vector<std::unique_ptr<Command>>& commands,
                                             Session& session) {
  CLI::App app(kAbout, "storval");
  app.formatter(std::make_shared<BriefFormatter>());
  app.get_formatter()->label("SUBCOMMAND", "COMMAND");
  app.set_help_flag("-h,--help", "Show this help.");
  app.set_version_flag("--version", "storval " STORVAL_VERSION, "Show the version.");
  app.require_subcommand(0, 1);
  app.footer(kFooter);

  // They are accepted before the command's name as well as after it.
  Options shared;
  session.Declare(shared);
  for (Option option : shared.all()) {
    option.heading.clear();
    AddToApp(option, app);
  }

  std::vector<const CLI::App*> parsers;
  for (const auto& command : commands) {
    const CommandHelp help = command->Help();
    CLI::App* parser = app.add_subcommand(help.name, help.summary)->group("Commands");
    parser->footer("Example:\n  " + absl::StrReplaceAll(help.examples, {{"\n", "\n  "}}));
    Options options;
    command->Declare(options);
    for (const Option& option : options.all()) AddToApp(option, *parser);
    for (Option option : shared.all()) {
      // The outer parser reads the variable, so that it cannot overrule an option given there.
      const std::string variable = std::exchange(option.environment_variable, "");
      if (!variable.empty()) absl::StrAppend(&option.help, " [$", variable, "]");
      AddToApp(option, *parser);
    }
    parsers.push_back(parser);
  }

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    return UsageError(app, error);
  }
  for (size_t i = 0; i < commands.size(); ++i) {
    if (parsers[i]->parsed()) return commands[i].get();
  }
  PrintNote(app.help());
  return kExitBadInput;
}

}  // namespace storval::cli
