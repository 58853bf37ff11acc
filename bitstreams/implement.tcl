# Place and route the design that vivado.tcl synthesized. build.py runs this once the design fits.
source settings.tcl

open_project vivado/overlay.xpr
set run [get_runs impl_1]
set_property strategy Performance_ExplorePostRoutePhysOpt $run
# Missed timing is only a warning to Vivado, so the bitstream is written either way.
launch_runs impl_1 -to_step write_bitstream -jobs $jobs
wait_on_run impl_1
if {[get_property PROGRESS $run] ne "100%"} {
    error "implementation failed; see runme.log in vivado/overlay.runs/impl_1"
}

open_run impl_1
report_timing_summary -file timing.rpt
report_utilization -file utilization.rpt
# PYNQ has no need of this, so a fault in it must not cost the bitstream.
if {[catch {write_hw_platform -fixed -include_bit -force -file overlay.xsa} fault]} {
    puts "WARNING: there will be no .xsa: $fault"
}
