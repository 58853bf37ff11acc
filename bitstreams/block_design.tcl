# The overlay, in one clock domain:
#
#   ps -> control -> dma <-> stamp <-> kernel
#    ^                |
#    +--- memory <----+

proc configure {cell settings} {
    set properties {}
    foreach {name value} $settings {
        lappend properties CONFIG.$name $value
    }
    set_property -dict $properties [get_bd_cells $cell]
}

proc drive {source sinks} {
    foreach sink $sinks {
        connect_bd_net [get_bd_pins $source] [get_bd_pins $sink]
    }
}

# Joins these ports to one, and converts width and protocol where the processor needs it. The AXI
# Interconnect takes fewer LUTs than SmartConnect, but AMD is withdrawing it.
proc interconnect {cell ports} {
    global ps
    set old [expr {![catch {
        create_bd_cell -type ip -vlnv xilinx.com:ip:axi_interconnect:2.1 $cell
    }]}]
    if {!$old} {
        puts "This Vivado has no AXI Interconnect, so $cell is a SmartConnect"
        create_bd_cell -type ip -vlnv xilinx.com:ip:smartconnect:1.0 $cell
    }
    configure $cell [list NUM_SI [llength $ports] NUM_MI 1]
    drive ps/$ps(clock) $cell/[expr {$old ? "ACLK" : "aclk"}]
    drive resets/interconnect_aresetn $cell/[expr {$old ? "ARESETN" : "aresetn"}]
    if {$old} {
        foreach port [concat $ports M00] {
            drive ps/$ps(clock) $cell/${port}_ACLK
            drive resets/peripheral_aresetn $cell/${port}_ARESETN
        }
    }
}

create_bd_design overlay
source [file join $flow processors $processor.tcl]

# PYNQ binds its driver to this version, and Pascaline's driver looks for this name.
create_bd_cell -type ip -vlnv xilinx.com:ip:axi_dma:7.1 dma
# The DMA's buffers grow with its bursts, and short ones leave the block RAM to the kernel.
configure dma [list \
    c_include_sg 0 \
    c_sg_include_stscntrl_strm 0 \
    c_micro_dma 0 \
    c_sg_length_width 26 \
    c_addr_width $ps(address_bits) \
    c_include_mm2s 1 \
    c_include_mm2s_dre 0 \
    c_m_axi_mm2s_data_width $spec(WORD_BITS) \
    c_m_axis_mm2s_tdata_width $spec(WORD_BITS) \
    c_mm2s_burst_size 16 \
    c_include_s2mm 1 \
    c_include_s2mm_dre 0 \
    c_m_axi_s2mm_data_width $spec(WORD_BITS) \
    c_s_axis_s2mm_tdata_width $spec(WORD_BITS) \
    c_s2mm_burst_size 16]

create_bd_cell -type module -reference stamp_block stamp
if {$kernel eq "hls"} {
    create_bd_cell -type ip -vlnv xilinx.com:hls:pascaline:1.0 kernel
} else {
    create_bd_cell -type module -reference kernel_block kernel
}

create_bd_cell -type ip -vlnv xilinx.com:ip:proc_sys_reset:5.0 resets
interconnect control {S00}
interconnect memory {S00 S01}

foreach {master slave} [list \
    ps/$ps(master) control/S00_AXI \
    control/M00_AXI dma/S_AXI_LITE \
    dma/M_AXI_MM2S memory/S00_AXI \
    dma/M_AXI_S2MM memory/S01_AXI \
    memory/M00_AXI ps/$ps(memory) \
    dma/M_AXIS_MM2S stamp/s_jobs \
    stamp/m_jobs kernel/jobs \
    kernel/prices stamp/s_prices \
    stamp/m_prices dma/S_AXIS_S2MM] {
    connect_bd_intf_net [get_bd_intf_pins $master] [get_bd_intf_pins $slave]
}

drive ps/$ps(clock) [list \
    ps/$ps(master_clock) ps/$ps(memory_clock) resets/slowest_sync_clk \
    dma/s_axi_lite_aclk dma/m_axi_mm2s_aclk dma/m_axi_s2mm_aclk \
    stamp/ap_clk kernel/ap_clk]
drive ps/$ps(reset) resets/ext_reset_in
drive resets/peripheral_aresetn dma/axi_resetn
# The DMA asserts this in a soft reset too, which is how the driver recovers a hung kernel.
drive dma/mm2s_prmry_reset_out_n {stamp/ap_rst_n kernel/ap_rst_n}

assign_bd_address -offset $ps(dma_address) -range 0x10000 \
    -target_address_space [get_bd_addr_spaces ps/Data] [get_bd_addr_segs dma/S_AXI_LITE/Reg]
# What is left is the DMA's view of the memory.
assign_bd_address
