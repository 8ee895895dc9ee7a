"""The compiled steps of the memetic search.

A route is a linked list of its *turns*: the heads at whose circle it bends. Any other head is a
*rider* of a leg that crosses its disk anyway. A leg is named after the node where it begins.
Every kernel takes the whole workspace `w`, which state.py describes.
"""
