// Menus.

// `options` have a `value`, a `label` and perhaps `disabled`. The choice is `wanted` if that is still on offer.
function fillMenu(menu, options, wanted = menu.value) {
  menu.replaceChildren(
    ...options.map(({ value, label, disabled = false }) => element("option", { value, disabled }, label)),
  );
  const offered = options.filter((option) => !option.disabled);
  menu.value = (offered.find((option) => String(option.value) === String(wanted)) ?? offered[0])?.value ?? "";
  menu.parentElement.hidden = options.length < 2;
  return menu.value;
}

const named = (names) => names.map((name) => ({ value: name, label: name }));
const numbered = (labels) => labels.map((label, value) => ({ value, label }));

/** The reader's choice carries over from the `earlier` view. The first view opens at its field of view, if it has one. */
function fillMapMenu(menu, view, earlier) {
  fillMenu(menu, numbered(view.maps.map((map) => map.title)), earlier ? menu.value : Number(view.reach !== null));
}
