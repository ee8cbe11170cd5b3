"""Run `brwfit review plates`, and mend a plate with the mouse and the keys. It needs a screen.

The second plate's scratch is erased and saved. The first plate's is deleted as a branch, and the window is closed.
"""

import os
import sys
import traceback

import napari
import numpy as np
from qtpy.QtCore import QPoint, Qt, QTimer
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from brwfit.cli.main import run_command
from brwfit.review import panel

LEFT = Qt.MouseButton.LeftButton


def mend(viewer, buttons):
    canvas = viewer.window._qt_viewer.canvas.native

    def on_screen(x, y):
        offset = (np.array([x, y]) - viewer.scene.camera.center[:0:-1]) * viewer.scene.camera.zoom
        return canvas.rect().center() + QPoint(*offset.round().astype(int).tolist())

    def is_masked_at(x, y):
        picture = viewer.screenshot(canvas_only=True, flash=False).astype(int)
        red, green, _, _ = picture[on_screen(x, y).y(), on_screen(x, y).x()]
        return red > green + 50

    QTest.keyClick(canvas, Qt.Key.Key_PageDown)
    assert buttons.title.text().startswith("2 of 2"), buttons.title.text()
    assert is_masked_at(45, 120)
    viewer.layers["mask"].brush_size = 11
    QTest.keyClick(canvas, Qt.Key.Key_E)
    QTest.mousePress(canvas, LEFT, pos=on_screen(20, 120))
    for x in range(25, 98, 8):
        QTest.mouseMove(canvas, on_screen(x, 120))
        QTest.qWait(30)
    QTest.mouseRelease(canvas, LEFT, pos=on_screen(97, 120))
    QTest.keyClick(canvas, Qt.Key.Key_S)
    assert buttons.message.text() == "Saved.", buttons.message.text()
    assert not is_masked_at(45, 120)
    assert is_masked_at(120, 120)

    QTest.mouseClick(buttons.buttons["Previous (Page Up)"], LEFT)
    QTest.keyClick(canvas, Qt.Key.Key_D)
    QTest.mouseClick(canvas, LEFT, pos=on_screen(45, 120))
    assert "not saved" in buttons.title.text(), buttons.message.text()
    buttons.window().close()


def act():
    try:
        viewer = napari.current_viewer()
        mend(viewer, viewer.window._qt_window.findChild(panel.Panel))
    except BaseException:
        traceback.print_exc()
        os._exit(1)


def exec_with_user(run_loop=QApplication.exec):
    QTimer.singleShot(500, act)
    return run_loop()


if __name__ == "__main__":
    QApplication.exec = exec_with_user
    sys.exit(run_command(["review", "plates"]))
