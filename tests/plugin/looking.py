"""Loading results as the toolbox does, and what a user then sees."""

from unittest import mock

from qgis.core import (
    QgsApplication,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsLayerTreeModel,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingFeedback,
    QgsProject,
    QgsRenderContext,
)
from qgis.PyQt.QtCore import QSize, Qt


class Strict(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.errors = []

    def reportError(self, error, fatalError=False):
        self.errors.append(error)


def no_desktop():
    """pytest's stand-in for the desktop lacks the Layers panel, which later releases ask it for."""
    return mock.patch("processing.gui.Postprocessing.iface", None, create=True)


def load(algorithm, **parameters):
    import processing

    given = {key: str(one) if hasattr(one, "is_file") else one for key, one in parameters.items()}
    feedback = Strict()
    with no_desktop():
        results = processing.runAndLoadResults(f"gravitytc:{algorithm}", given, feedback=feedback)
    assert feedback.errors == []
    return results


def panel(node=None):
    """The Layers panel: a dictionary for the groups, and brackets round what isn't ticked."""
    rows = []
    for child in (node or QgsProject.instance().layerTreeRoot()).children():
        name = child.name() if child.itemVisibilityChecked() else f"[{child.name()}]"
        rows.append({name: panel(child)} if child.children() else name)
    return rows


def named(start):
    """The topmost layer whose name starts so."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return next(node.layer() for node in nodes if node.name().startswith(start))


def legend(layer):
    root = QgsProject.instance().layerTreeRoot()
    model = QgsLayerTreeModel(root)
    nodes = model.layerLegendNodes(root.findLayer(layer.id()))
    return [node.data(Qt.ItemDataRole.DisplayRole) for node in nodes]


def drawn_as(layer):
    """The legend's entries that each feature is drawn with."""
    renderer = layer.renderer().clone()
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    context = QgsRenderContext()
    context.setExpressionContext(layer.createExpressionContext())
    renderer.startRender(context, layer.fields())
    drawn = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        keys = renderer.legendKeysForFeature(feature, context)
        drawn.append([label for key, label in labels.items() if key in keys])
    renderer.stopRender(context)
    return drawn


def draw(layers, extent=None, pixels=700):
    """The picture, in the last layer's CRS, and the texts of its labels."""
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[-1].crs())
    settings.setOutputSize(QSize(pixels, pixels))
    settings.setOutputDpi(96)
    settings.setExtent(extent or layers[-1].extent())
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    results = job.takeLabelingResults()
    labels = results.labelsWithinRect(settings.visibleExtent()) if results else []
    return job.renderedImage(), {label.labelText for label in labels}


def first_row(layer):
    """As the attribute table shows it: each heading and its text, from the left."""
    feature = next(layer.getFeatures())
    row = {}
    for column in layer.attributeTableConfig().columns():
        index = layer.fields().indexOf(column.name)
        if index >= 0:
            setup = layer.editorWidgetSetup(index)
            formatter = QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
            text = formatter.representValue(layer, index, setup.config(), None, feature[index])
            row[layer.attributeDisplayName(index)] = text
    return row
