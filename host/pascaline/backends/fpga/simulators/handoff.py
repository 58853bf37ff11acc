"""The simulated overlay's hardware handoff: the part of Vivado's .hwh file that PYNQ reads.

A test holds it to the block design in bitstreams/.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

from pascaline.backends.fpga import spec
from pascaline.backends.fpga.boards import Board

DMA_RANGE = 0x1_0000


@dataclass(frozen=True)
class Family:
    processor: str  # its vendor, library, name and version
    master: str  # its port to the DMA's registers
    dma_address: int
    address_bits: int
    memory_base: int  # where the simulation puts buffers
    clock_parameters: dict[str, float | str]  # of the first clock; the others are turned off


ZYNQ = Family(
    "xilinx.com:ip:processing_system7:5.5",
    "M_AXI_GP0",
    dma_address=0x4040_0000,
    address_bits=32,
    memory_base=0x1000_0000,
    clock_parameters={
        "PCW_FPGA_FCLK{}_ENABLE": 1,
        "PCW_FCLK{}_PERIPHERAL_CLKSRC": "IO PLL",
        # With no board files, Vivado takes the PLL to run at 1,600 MHz. A board's runs at 1,000.
        "PCW_FCLK{}_PERIPHERAL_DIVISOR0": 4,
        "PCW_FCLK{}_PERIPHERAL_DIVISOR1": 4,
    },
)
ZYNQ_ULTRA = Family(
    "xilinx.com:ip:zynq_ultra_ps_e:3.4",
    "M_AXI_HPM0_FPD",
    dma_address=0xA000_0000,
    address_bits=64,
    memory_base=0x8_0000_0000,
    clock_parameters={
        "PSU__FPGA_PL{}_ENABLE": 1,
        "PSU__CRL_APB__PL{}_REF_CTRL__SRCSEL": "IOPLL",
        "PSU__CRL_APB__PL{}_REF_CTRL__DIVISOR0": 15,
        "PSU__CRL_APB__PL{}_REF_CTRL__DIVISOR1": 1,
        "PSU__CRL_APB__PL{}_REF_CTRL__ACT_FREQMHZ": 99.999001,
    },
)


def family_of(board: Board) -> Family:
    return ZYNQ_ULTRA if board.processor == "zynq_ultra" else ZYNQ


def dma_parameters(board: Board) -> dict[str, int]:
    widths = ("m_axi_mm2s_data", "m_axis_mm2s_tdata", "m_axi_s2mm_data", "s_axis_s2mm_tdata")
    return {
        "c_include_sg": 0,
        "c_micro_dma": 0,
        "c_include_mm2s": 1,
        "c_include_s2mm": 1,
        "c_include_mm2s_dre": 0,
        "c_include_s2mm_dre": 0,
        "c_sg_length_width": 26,
        "c_addr_width": family_of(board).address_bits,
        **{f"c_{name}_width": spec.WORD_BITS for name in widths},
    }


def handoff(board: Board) -> str:
    family = family_of(board)
    root = Element("EDKSYSTEM")
    SubElement(root, "SYSTEMINFO", NAME="overlay")
    SubElement(root, "EXTERNALPORTS")
    modules = SubElement(root, "MODULES")

    clocks = {
        name.format(clock): 0 if clock and name.endswith("ENABLE") else value
        for name, value in family.clock_parameters.items()
        for clock in range(4)
    }
    processor = _module(modules, "ps", family.processor, clocks, family.master, "MASTER")
    processor.set("IS_PL", "FALSE")
    SubElement(
        SubElement(processor, "MEMORYMAP"),
        "MEMRANGE",
        INSTANCE="dma",
        ADDRESSBLOCK="Reg",
        MEMTYPE="REGISTER",
        BASEVALUE=f"{family.dma_address:#x}",
        HIGHVALUE=f"{family.dma_address + DMA_RANGE - 1:#x}",
        MASTERBUSINTERFACE=family.master,
        SLAVEBUSINTERFACE="S_AXI_LITE",
    )
    dma = "xilinx.com:ip:axi_dma:7.1"
    _module(modules, "dma", dma, dma_parameters(board), "S_AXI_LITE", "SLAVE")
    return tostring(root, encoding="unicode")


def _module(
    modules: Element, name: str, vlnv: str, parameters: Mapping[str, object], bus: str, role: str
) -> Element:
    kind = vlnv.split(":")[2]
    module = SubElement(
        modules, "MODULE", INSTANCE=name, FULLNAME=f"/{name}", MODTYPE=kind, VLNV=vlnv
    )
    listed = SubElement(module, "PARAMETERS")
    for parameter, value in parameters.items():
        SubElement(listed, "PARAMETER", NAME=parameter, VALUE=str(value))
    buses = SubElement(module, "BUSINTERFACES")
    SubElement(buses, "BUSINTERFACE", NAME=bus, TYPE=role, VLNV="xilinx.com:interface:aximm:1.0")
    return module
