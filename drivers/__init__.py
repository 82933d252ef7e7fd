"""Instruments: the VISA transport, the analyser dialects and the rotary stages."""
