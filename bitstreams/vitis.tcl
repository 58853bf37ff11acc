# Simulate, synthesize and package the HLS kernel. build.py runs this in the build's folder.
source settings.tcl

open_project -reset hls
set_top pascaline
add_files sources/pascaline.cpp -cflags -std=c++14
if {$csim} {
    add_files -tb sources/pascaline_tb.cpp -cflags "-std=c++14 -Wno-unknown-pragmas"
    add_files -tb vectors.txt
}
open_solution -reset -flow_target vivado solution
set_part $part
create_clock -period ${megahertz}MHz -name default
# The kernel marks the few variables that need a reset. The rest is cleared by each header.
config_rtl -reset control

if {$csim} {
    csim_design -O -argv vectors.txt
}
csynth_design
if {$export} {
    export_design -format ip_catalog -rtl verilog \
        -vendor xilinx.com -library hls -ipname pascaline -version 1.0
}
exit
