# A Kria's fan is wired to the fabric. Linux sets its speed by the third wave of the timer TTC0.
configure ps {
    PSU__TTC0__PERIPHERAL__ENABLE 1
    PSU__TTC0__WAVEOUT__ENABLE 1
    PSU__TTC0__WAVEOUT__IO EMIO
}
create_bd_cell -type module -reference fan_block fan
drive ps/emio_ttc0_wave_o fan/waves
connect_bd_net [get_bd_pins fan/off] [create_bd_port -dir O fan_en_b]

set constraints [open fan.xdc w]
puts $constraints "set_property -dict {PACKAGE_PIN $fan_pin IOSTANDARD LVCMOS33 SLEW SLOW DRIVE 4}\
    \[get_ports fan_en_b\]"
close $constraints
add_files -fileset constrs_1 fan.xdc
