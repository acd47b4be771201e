"""gridveil"""
