# Plain functions, proto in and proto out. Nothing here knows gRPC.
storval_library(api PUBLIC storval::proto storval::valuation
                PRIVATE $<TARGET_NAME_IF_EXISTS:storval::simulation>
                        $<TARGET_NAME_IF_EXISTS:storval::analysis>
                        $<TARGET_NAME_IF_EXISTS:storval::calibration>
                        $<TARGET_NAME_IF_EXISTS:storval::backtest>)
