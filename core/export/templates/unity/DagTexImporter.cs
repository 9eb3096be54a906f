// SPDX-License-Identifier: MIT
using System;
using System.Collections.Generic;
using System.Linq;
using System.Text.RegularExpressions;
using UnityEngine;
using UnityEngine.Rendering;

// Shades the meshes under it from the bake. Level.prefab has one, with its fields filled.
[ExecuteAlways]
public class DagTexImporter : MonoBehaviour
{
    [Serializable] public class Node { public int @object, group; public bool double_sided, has_alpha, baked_material, carried; public float[] to_object, to_grid; }
    [Serializable] public class Finish { public float specular = 0.04f, transmission; public string mode = "OPAQUE"; }
    [Serializable] public class Starts { public int reflections; }
    [Serializable] public class Sun { public int lamp; public float[] toward, light; }
    [Serializable] public class Description { public int width, height, atlas_width, atlas_height, map_atlas_width, map_atlas_height; public bool lighting; public Starts starts; public string[] groups; public Node[] nodes; public Finish[] materials; public Sun sun; }
    [Serializable] public class LightGroup { public string name; [ColorUsage(false, true)] public Color tint = Color.white; }

    public TextAsset description;  // dagtex.json
    public TextAsset words;  // dagtex.bytes
    public GameObject model;  // scene.glb; if empty, the meshes are this object's own children
    public Shader shader, skyShader;
    public Material material;  // of a Shader Graph of your own, in place of `shader`
    public List<LightGroup> lightGroups = new List<LightGroup>();

    readonly List<UnityEngine.Object> made = new List<UnityEngine.Object>();
    readonly Vector4[] tints = new Vector4[16];
    Description parsed;
    Texture2D texture, atlas, maps;
    Light sun;
    bool isStale;

    void OnEnable() { isStale = true; }
    void OnValidate() { isStale = true; }

    // Not OnEnable, which runs before a script or the Inspector has filled the fields.
    void Update()
    {
        if (isStale && description && words && (shader || material)) Build();
        if (parsed == null) return;
        for (int i = 0; i < lightGroups.Count; i++) tints[i] = lightGroups[i].tint;
        var fromWorld = transform.worldToLocalMatrix;
        for (int i = 0; i < 4; i++) fromWorld[i, i] -= 1;
        var toward = sun ? transform.TransformDirection(TowardSun()) : new Vector3(0, 0, 0);
        foreach (var each in made.OfType<Material>())
        {
            each.SetVectorArray("dt_tints", tints);
            each.SetMatrix("dt_from_world", fromWorld);
            each.SetVector("dt_sun", new Vector4(toward.x, toward.y, toward.z, sun ? parsed.sun.lamp + 1 : 0));
        }
    }

    void OnDisable()
    {
        foreach (var each in made) DestroyImmediate(each);
        made.Clear();
        parsed = null;
    }

    void Build()
    {
        OnDisable();
        isStale = false;
        var found = JsonUtility.FromJson<Description>(description.text);
        if (new[] { found.width, found.height, found.atlas_height, found.map_atlas_height }.Max() > SystemInfo.maxTextureSize
            || (found.map_atlas_height > 0 && !SystemInfo.SupportsTextureFormat(TextureFormat.BC7)))
        {
            Debug.LogError("DagTex: the bake is larger than this device's textures, or the device lacks BC7. Export it with --layout compact.");
            return;
        }
        parsed = found;
        lightGroups = parsed.groups.Select(n => lightGroups.Find(g => g.name == n) ?? new LightGroup { name = n }).ToList();
        texture = Raw(parsed.width, parsed.height, TextureFormat.RGBA32, 0);
        atlas = parsed.atlas_height > 0 ? Raw(parsed.atlas_width, parsed.atlas_height, TextureFormat.RGB9e5Float, 4 * parsed.width * parsed.height) : null;
        int firstBlock = 4 * (parsed.width * parsed.height + parsed.atlas_width * parsed.atlas_height);
        maps = parsed.map_atlas_height > 0 ? Raw(parsed.map_atlas_width, parsed.map_atlas_height, TextureFormat.BC7, firstBlock) : null;
        var root = model ? Keep(Instantiate(model, transform)) : gameObject;
        foreach (var child in root.GetComponentsInChildren<Transform>().Where(_ => model)) child.gameObject.hideFlags = HideFlags.DontSave;
        Apply(root);
        if (parsed.sun != null && parsed.sun.toward != null && parsed.sun.toward.Length == 3) AddSun();
        if (!skyShader || parsed.starts.reflections < 0 || !Application.isPlaying) return;
        if (RenderSettings.skybox && RenderSettings.skybox.shader == skyShader) return;  // another level's
        RenderSettings.skybox = Keep(new Material(skyShader));
        RenderSettings.skybox.SetTexture("dt_words", texture);
        RenderSettings.skybox.SetTexture("dt_atlas", atlas);
    }

    Vector3 TowardSun() { return new Vector3(-parsed.sun.toward[0], parsed.sun.toward[1], parsed.sun.toward[2]); }

    // It lights what was not baked. Baked surfaces keep the bake's sun, and take this one's shadows.
    void AddSun()
    {
        sun = Keep(new GameObject("Sun")).AddComponent<Light>();
        sun.transform.SetParent(transform, false);
        sun.transform.localRotation = Quaternion.LookRotation(-TowardSun());
        sun.type = LightType.Directional;
        sun.shadows = LightShadows.Soft;
        var light = parsed.sun.light;
        sun.intensity = Math.Max(light.Max(), 1e-6f);
        sun.color = new Color(light[0] / sun.intensity, light[1] / sun.intensity, light[2] / sun.intensity).gamma;
        if (!RenderSettings.sun) RenderSettings.sun = sun;
    }

    // Linear and without mipmaps, so that nothing converts or compresses the bytes.
    Texture2D Raw(int width, int height, TextureFormat format, int firstByte)
    {
        var result = Keep(new Texture2D(width, height, format, false, true));
        result.SetPixelData(words.bytes, 0, firstByte);
        result.Apply(false, true);
        return result;
    }

    // Any object that was not baked takes the light in the air, and the baked shadows.
    public void Apply(GameObject root)
    {
        if (isStale) Update();
        foreach (var target in root.GetComponentsInChildren<Renderer>().Where(_ => parsed != null))
        {
            var node = Numbered(parsed.nodes, target.name);
            target.sharedMaterials = target.sharedMaterials.Select(own => MaterialFor(own, node)).ToArray();
        }
    }

    Material MaterialFor(Material own, Node node)
    {
        var finish = (own ? Numbered(parsed.materials, own.name) : null) ?? new Finish();
        var result = Keep(material ? new Material(material) : own ? new Material(own) : new Material(shader));
        if (!material)
        {
            result.shader = shader;
            if (own && own.HasProperty("_BaseMap")) { result.color = own.color; result.mainTexture = own.mainTexture; }
        }
        bool blends = finish.mode == "BLEND" || finish.transmission > 0 || (node != null && node.has_alpha);
        result.renderQueue = (int)(blends ? RenderQueue.Transparent : RenderQueue.Geometry);
        result.SetFloat("dt_source", (float)(blends ? BlendMode.SrcAlpha : BlendMode.One));
        result.SetFloat("dt_target", (float)(blends ? BlendMode.OneMinusSrcAlpha : BlendMode.Zero));
        result.SetFloat("dt_writes_depth", blends ? 0 : 1);
        result.SetVector("dt_gloss", new Vector4(finish.specular, finish.transmission, 0.5f, 0));
        result.SetTexture("dt_words", texture);
        result.SetTexture("dt_atlas", atlas);
        result.SetTexture("dt_map_atlas", maps);
        result.SetFloat("dt_object", node == null ? -1 : node.@object);
        result.SetVector("dt_record", node == null ? new Vector4(0, -1, 0, 0) : new Vector4(node.double_sided ? 1 : 0, node.group, node.carried ? 1 : 0, 0));
        if (finish.mode == "MASK") result.EnableKeyword("DAGTEX_CUTS_OUT");
        if (node == null && parsed.lighting) result.EnableKeyword("DAGTEX_MOVING");
        if (node == null) return result;
        if (node.baked_material) result.EnableKeyword("DAGTEX_BAKED_MATERIAL");
        result.SetMatrix("dt_to_object", FromRows(node.to_object));
        result.SetMatrix("dt_to_grid", FromRows(node.to_grid));
        result.SetMatrix("dt_normal_to_grid", FromRows(node.to_grid).inverse.transpose);
        return result;
    }

    // The names in scene.glb end in their numbers, which no importer changes.
    static T Numbered<T>(T[] items, string name) where T : class
    {
        var found = Regex.Match(name, @"_dt(\d+)", RegexOptions.RightToLeft);
        return found.Success ? items.ElementAtOrDefault(int.Parse(found.Groups[1].Value)) : null;
    }

    static Matrix4x4 FromRows(float[] rows)
    {
        var matrix = Matrix4x4.identity;
        for (int i = 0; i < rows.Length; i++) matrix[i / 4, i % 4] = rows[i];
        return matrix;
    }

    T Keep<T>(T item) where T : UnityEngine.Object
    {
        item.hideFlags = HideFlags.DontSave;
        made.Add(item);
        return item;
    }
}
