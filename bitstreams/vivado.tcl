# Build the block design and synthesize it. build.py runs this in the build's folder.
source settings.tcl

create_project -force -part $part overlay vivado
if {$board_files ne ""} {
    set found [get_board_parts -quiet -latest_file_version $board_files]
    if {[llength $found] == 0} {
        error "Vivado has no board files for $board; install them from Tools > Vivado Store"
    }
    set_property board_part [lindex $found 0] [current_project]
}
add_files -norecurse $verilog
if {$kernel eq "hls"} {
    set_property ip_repo_paths [list [file normalize hls/solution/impl/ip]] [current_project]
    update_ip_catalog
}
update_compile_order -fileset sources_1

source [file join $flow block_design.tcl]

if {$fan_pin ne ""} {
    source [file join $flow fan.tcl]
}
validate_bd_design
save_bd_design

set design [get_files overlay.bd]
# Synthesize the design whole, so that the blocks see the SystemVerilog's packages.
set_property synth_checkpoint_mode None $design
generate_target all $design
add_files -norecurse [make_wrapper -files $design -top]
set_property top overlay_wrapper [current_fileset]
update_compile_order -fileset sources_1

launch_runs synth_1 -jobs $jobs
wait_on_run synth_1
if {[get_property PROGRESS [get_runs synth_1]] ne "100%"} {
    error "synthesis failed; see runme.log in vivado/overlay.runs/synth_1"
}
open_run synth_1
report_utilization -file synthesis.rpt
