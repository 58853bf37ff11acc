# Stands in for Vivado and Vitis HLS: runs the script that is its last argument, and records each
# of their commands as one line of tab-separated words. A command not listed here is an error.
# STAND_IN_<NAME> in the environment changes one of the answers.
if {$argv eq "-version"} {
    set release [expr {[info exists env(STAND_IN_RELEASE)] ? $env(STAND_IN_RELEASE) : "2023.1"}]
    puts "Vitis HLS - High-Level Synthesis from C, C++ and OpenCL v$release (64-bit)"
    exit
}
set record [open ../calls.tsv a]
fconfigure $record -buffering line

proc answer {name usual} {
    expr {[info exists ::env(STAND_IN_$name)] ? $::env(STAND_IN_$name) : $usual}
}

proc write_file {path text} {
    file mkdir [file dirname $path]
    set file [open $path w]
    puts $file $text
    close $file
}

proc recorded {name {body {}}} {
    proc $name args [string cat \
        "puts \$::record \[regsub -all {\\n} \[join \[list $name {*}\$args\] \\t\] { }\]\n" \
        "if {\[answer FAILS {}\] eq {$name}} {error {$name failed}}\n" $body]
}

foreach name {
    apply_bd_automation assign_bd_address config_rtl connect_bd_intf_net connect_bd_net
    create_bd_design create_clock create_project csim_design export_design
    generate_target open_project open_run open_solution
    save_bd_design set_part set_property set_top update_compile_order update_ip_catalog
    validate_bd_design wait_on_run
} {recorded $name}

foreach name {
    get_bd_addr_segs get_bd_addr_spaces get_bd_cells get_bd_intf_pins get_bd_pins get_files get_runs
} {proc $name {object} {return $object}}
proc current_project {} {return project}
proc current_fileset {} {return sources_1}
proc get_board_parts args {answer BOARD_FILES [lindex $args end]}

proc get_property {name run} {
    if {$name ne "PROGRESS"} {error "no property $name"}
    answer [string toupper $run] 100%
}

recorded record_cell
proc create_bd_cell args {
    if {[string match *:[answer WITHDRAWN none]:* [lindex $args end-1]]} {error "no such IP"}
    record_cell {*}$args
}
recorded create_bd_port {return [lindex $args end]}
recorded write_hw_platform {write_file [lindex $args end] "not a platform"}

recorded add_files {
    if {[lindex $args 0] eq "-fileset"} {set args [lrange $args 2 end]}
    set files [lindex $args [lsearch -not -glob $args -*]]
    foreach file $files {
        if {![file exists $file]} {error "no file $file"}
    }
}

recorded make_wrapper {
    write_file overlay_wrapper.v ""
    return overlay_wrapper.v
}

# A file in reports/, which has the layout of the tool's own, with the caller's variables in it.
proc write_report {template path} {
    set file [open [file join [file dirname $::argv0] reports $template]]
    write_file $path [uplevel [list subst -nobackslashes [read $file]]]
    close $file
}

# A made-up design: so much for each cell and each engine, and a level memory.
proc used {tool resource} {
    global spec
    lassign [dict get {LUT {800 4000} FF {1300 6000} DSP {5 0} BRAM {1.5 3} URAM {0 0}} $resource] \
        cell engine
    set level 0
    if {$spec(ULTRA_RAM) && $resource eq "URAM"} {set level [expr {($spec(LEVEL_BANKS) + 1) / 2}]}
    if {!$spec(ULTRA_RAM) && $resource eq "BRAM"} {set level [expr {4 * $spec(LEVEL_BANKS)}]}
    set cell [answer ${tool}_CELL_$resource $cell]
    expr "$spec(ENGINES) * ($cell * $spec(CELLS) + $engine + $level)"
}

recorded csynth_design {
    set period [answer ESTIMATE [format %.3f [expr {720.0 / $::megahertz}]]]
    set modules {pascaline parser}
    for {set engine 0} {$engine < $::spec(ENGINES)} {incr engine} {
        lappend modules section_${engine}_0_s section_${engine}_1_s
    }
    foreach module [answer MODULES $modules] {
        set interval [expr {$module eq "section_0_1_s" ? [answer INTERVAL 1] : 1}]
        write_report csynth.xml hls/solution/syn/report/${module}_csynth.xml
        set register [expr {$module eq [answer GUARDED {}] ? "guard_variable_for_state" : "state"}]
        write_file hls/solution/syn/verilog/$module.v "reg $register;"
    }
}

recorded report_utilization {
    write_report utilization-$::processor.rpt [lindex $args end]
}

# The PLL's rate is divided by a whole number, so the clock may not be the one asked for.
recorded report_timing_summary {
    set pll [answer PLL 1000.0]
    set period [expr {1000.0 * round($pll / $::megahertz) / $pll}]
    set clock [answer CLOCK [expr {$::processor eq "zynq" ? "clk_fpga_0" : "clk_pl_0"}]]
    write_report timing.rpt [lindex $args end]
}

recorded launch_runs {
    if {[lindex $args 0] eq "impl_1" && [answer WRITES 1]} {
        write_file vivado/overlay.runs/impl_1/overlay_wrapper.bit "not a bitstream"
        write_file vivado/overlay.gen/sources_1/bd/overlay/hw_handoff/overlay.hwh "not a handoff"
    }
}

source [lindex $argv end]
