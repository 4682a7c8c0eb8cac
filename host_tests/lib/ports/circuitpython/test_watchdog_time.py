def test_a_hang_is_ended_after_watchdog_s_and_not_after_the_long_time_of_the_start(circuit):
    board = circuit("[safety]\nwatchdog_s = 1", recovers=True).board
    board.run_for(0.2)
    boots = board.mcu.boots
    board.mcu.call_at(board.now_ns, lambda: board.mcu.timeline.spend(10**11))
    board.run_for(0.95)
    assert board.mcu.boots == boots
    board.run_for(0.2)
    assert board.mcu.boots == boots + 1
